package petab

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// Limits on a table.
const maxTableBytes, maxRows = 64 << 20, 1_000_000

// A row is a line of a table.
type row struct {
	sbml.Place
	header, cells []string
}

// A cell knows its place.
type cell struct {
	sbml.Place
	column, text string
}

// get returns an empty cell for a column that the table lacks.
func (w row) get(column string) cell {
	c := cell{Place: w.Place, column: column}
	if i := slices.Index(w.header, column); i >= 0 && i < len(w.cells) {
		c.text = strings.TrimSpace(w.cells[i])
	}
	return c
}

// isEmpty reports whether a cell is blank, or what pandas and R write for a missing value. In a condition, NA
// may be an id.
func (c cell) isEmpty() bool {
	return c.text == "" || strings.EqualFold(c.text, "nan") || c.text == "<NA>" || c.text == "NA" && isStandard(c.column)
}

// list splits a cell at its semicolons.
func (c cell) list() (items []cell) {
	for text := range strings.SplitSeq(c.text, ";") {
		if !c.isEmpty() {
			items = append(items, cell{c.Place, c.column, strings.TrimSpace(text)})
		}
	}
	return items
}

// rows returns those of all the files under some keys, which must have the columns needed.
func (r *reader) rows(keys string, needed ...string) (rows []row) {
	for key := range strings.FieldsSeq(keys) {
		for _, file := range r.files[key] {
			content, err := file.content(r.Options, maxTableBytes)
			if err == nil {
				rows, err = appendRows(rows, file.path, content, needed)
			}
			r.err = cmp.Or(r.err, err)
			if err != nil {
				return nil
			}
			if n := len(rows); n > 0 && rows[n-1].File == file.path {
				r.warnOfIgnoredColumns(rows[n-1], key)
			}
		}
	}
	return rows
}

func appendRows(rows []row, file string, content []byte, needed []string) ([]row, error) {
	at := sbml.Place{File: file, Line: 1}
	text, err := table.Decode(content, "")
	if err != nil {
		return nil, at.Mistakef("%v; a PEtab table is text with tabs", err)
	}
	lines := csv.NewReader(strings.NewReader(text))
	lines.Comma = '\t'
	lines.FieldsPerRecord = -1
	lines.LazyQuotes = true
	var header []string
	for {
		cells, err := lines.Read()
		if errors.Is(err, io.EOF) && header != nil {
			return rows, nil
		} else if err != nil {
			return nil, at.Mistakef("the table is empty or cannot be read")
		}
		at.Line, _ = lines.FieldPos(0)
		for len(cells) > 0 && strings.TrimSpace(cells[len(cells)-1]) == "" {
			cells = cells[:len(cells)-1]
		}
		switch {
		case len(cells) == 0:
		case slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "\t") && strings.Contains(cell, "\n") }):
			return nil, at.Mistakef("a quote opens here and takes in the rows below; close it or remove it")
		case header == nil:
			if header, err = checkHeader(at, cells, needed); err != nil {
				return nil, err
			}
		case len(cells) > len(header):
			return nil, at.Mistakef("the row has %d cells, and the header only %d", len(cells), len(header))
		case len(rows) == maxRows:
			return nil, at.Mistakef("the table has more rows than the limit of %d", maxRows)
		default:
			rows = append(rows, row{at, header, cells})
		}
	}
}

// optional has, for each version, the columns that change the problem though a table may lack them.
var optional = map[int][]string{
	1: strings.Fields("preequilibrationConditionId observableParameters noiseParameters observableTransformation noiseDistribution objectivePriorType objectivePriorParameters"),
	2: strings.Fields("experimentId observableParameters noiseParameters noiseDistribution priorDistribution priorParameters observablePlaceholders noisePlaceholders"),
}

var standard = slices.Concat(optional[1], optional[2])

func isStandard(column string) bool { return slices.Contains(standard, column) }

// warnOfIgnoredColumns warns of an extra column that looks like a standard one.
func (r *reader) warnOfIgnoredColumns(w row, key string) {
	for _, name := range w.header {
		nearest, isNear := spell.Nearest(name, standard)
		isNear = isNear && max(len(name)-len(nearest), len(nearest)-len(name)) <= 2 && !slices.Contains(w.header, nearest)
		// Version 1 tables often keep a label of that name, and old ones repeat the observable's noise.
		usual := key == "condition_files" || name == "experimentId" || name == "observableTransformation" && key == "measurement_files" || strings.HasSuffix(name, "Name")
		if slices.Contains(optional[r.version], name) || usual || !isNear && !isStandard(name) {
			continue
		}
		hint := "it belongs to the other version of PEtab"
		if !isStandard(name) {
			hint = "did you mean " + nearest + "?"
		}
		r.document.Warnings = append(r.document.Warnings, smc.Warning{Code: "ignored-column", Message: fmt.Sprintf("%s:1: the column %.60s is not used; %s", w.File, name, hint)})
	}
}

func checkHeader(at sbml.Place, header, needed []string) ([]string, error) {
	if len(header) > table.MaxColumns {
		return nil, at.Mistakef("the table has more columns than the limit of %d", table.MaxColumns)
	}
	seen := map[string]bool{}
	for i, name := range header {
		name = strings.TrimSpace(name)
		header[i] = name
		if seen[name] && name != "" {
			return nil, at.Mistakef("the column %.60s stands twice", name)
		}
		seen[name] = true
		for _, meant := range standard {
			if name != meant && strings.EqualFold(strings.TrimSuffix(name, "s"), strings.TrimSuffix(meant, "s")) {
				return nil, at.Mistakef("PEtab spells the column %s as %s", name, meant)
			}
		}
	}
	for _, name := range needed {
		if !seen[name] && len(header) == 1 && strings.Contains(header[0], name) {
			return nil, at.Mistakef("the table has no column %s; separate its columns by tabs", name)
		} else if nearest, isNear := spell.Nearest(name, header); !seen[name] && isNear {
			return nil, at.Mistakef("the table has no column %s; is %s meant to be it?", name, nearest)
		} else if !seen[name] {
			return nil, at.Mistakef("the table has no column %s", name)
		}
	}
	return header, nil
}

// number reads a cell's number, which may be inf or -inf.
func (r *reader) number(c cell) float64 {
	x, err := strconv.ParseFloat(c.text, 64)
	if err != nil || math.IsNaN(x) {
		r.refuse(c, "expected a number, not %.60q", c.text)
	}
	return x
}

func (r *reader) finite(c cell) float64 {
	x := r.number(c)
	if math.IsInf(x, 0) {
		r.refuse(c, "expected a finite number, not %.60q", c.text)
	}
	return x
}

// choice returns one of some words, the first for an empty cell.
func (r *reader) choice(c cell, words ...string) string {
	if !c.isEmpty() && slices.Contains(words, c.text) {
		return c.text
	} else if !c.isEmpty() {
		r.refuse(c, "unknown value %.60q%s", c.text, spell.Hint(c.text, words))
	}
	return words[0]
}
