package table

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/model"
)

// LabelJoint stands between the cells of a label that has several columns.
const LabelJoint = "/"

// A member is a group while it is being read: its label, and its rows in the file's order.
type member struct {
	label string
	cells []string
	rows  []int32
}

// chooseLabels sets the columns that tell the groups apart.
func (r *reader) chooseLabels() error {
	var errs []error
	for _, name := range r.Group {
		switch i, err := r.namedColumn("group", name); {
		case err != nil:
			errs = append(errs, err)
		case slices.ContainsFunc(r.labels, func(c *column) bool { return c.index == i }):
			errs = append(errs, r.errorf(r.line, "%s names the column %q twice", r.option("group"), name))
		default:
			r.labels = append(r.labels, r.columnAt(i))
		}
	}
	if id := r.findItem("ID"); r.nonmem() && !r.clean && len(r.Group) == 0 && id >= 0 {
		r.labels = []*column{r.columnAt(id)}
	}
	for _, c := range r.labels {
		r.table.GroupColumns = append(r.table.GroupColumns, strings.Clone(c.name))
	}
	return errors.Join(errs...)
}

// labelCells appends the cells that make a row's label.
func (r *reader) labelCells(cells []string, row int) []string {
	for _, c := range r.labels {
		cells = append(cells, canonical(c.cells[row]))
	}
	return cells
}

// splitRows returns the groups in their order, and the same number for all rows of each.
func (r *reader) splitRows() (members []member, ofRow []int32, err error) {
	if len(r.labels) == 0 {
		return []member{{rows: allRows(len(r.lines))}}, nil, nil
	}
	index := map[string]int32{}
	ofRow = make([]int32, len(r.lines))
	var cells []string
	for row := range r.lines {
		cells = r.labelCells(cells[:0], row)
		if i := slices.IndexFunc(cells, func(cell string) bool { return cell == "" || cell == "." }); i >= 0 {
			r.badCell(r.labels[i], row, "the row belongs to no group; write the label on every row")
			continue
		}
		label := strings.Join(cells, LabelJoint)
		g, seen := index[label]
		switch {
		case !seen && len(members) == model.MostGroups:
			return nil, nil, r.cellErrorf(r.labels[0], row, "more groups than the limit of %d", model.MostGroups)
		case !seen:
			g = int32(len(members))
			index[label] = g
			members = append(members, member{label: strings.Clone(label), cells: slices.Clone(cells)})
		case !slices.Equal(cells, members[g].cells):
			return nil, nil, r.cellErrorf(r.labels[0], row, "this group and that of line %d both have the label %q; rename one", r.lines[members[g].rows[0]], label)
		}
		ofRow[row] = g
		members[g].rows = append(members[g].rows, int32(row))
	}
	// A clean file keeps the order of its run, to which updates have added.
	if !r.clean {
		r.warnOfOddLabels(members)
		sortNumbered(members)
	}
	return members, ofRow, nil
}

// sortNumbered sorts the groups if all their labels are numbers.
func sortNumbered(members []member) {
	numbers := map[string][]float64{}
	for _, m := range members {
		for _, cell := range m.cells {
			x, ok := parseEither(cell)
			if !ok {
				return
			}
			numbers[m.label] = append(numbers[m.label], x)
		}
	}
	slices.SortStableFunc(members, func(a, b member) int { return slices.Compare(numbers[a.label], numbers[b.label]) })
}

// warnOfOddLabels warns of a label that may be no label, or another's spelt anew.
func (r *reader) warnOfOddLabels(members []member) {
	seen := map[string]string{}
	for _, m := range members {
		line, key := int(r.lines[m.rows[0]]), ""
		if len(m.rows) == 1 && int(m.rows[0]) == len(r.lines)-1 && isTotal(m.label) {
			r.warnf("group-label", line, "took the last row for a group named %q; if it holds totals, delete it", m.label)
		}
		for _, cell := range m.cells {
			// None is a usual name for a treatment.
			if r.isMissing(cell) && fold(cell) != "none" {
				r.warnf("group-label", line, "took %q for a label, and the rows that have it for one group; if it marks an empty cell, fill those in", cell)
			}
			if x, err := strconv.ParseFloat(cell, 64); err == nil && x < 1<<53 {
				cell = FormatNumber(x)
			}
			key += strings.ToLower(cell) + LabelJoint
		}
		if other, alike := seen[key]; alike {
			r.warnf("group-label", line, "took %q and %q for two groups; if they are one, spell it one way", other, m.label)
		}
		seen[key] = m.label
	}
}

// inGroup returns the words that name the group at the end of a message.
func (m member) inGroup() string {
	if m.label == "" {
		return ""
	}
	return " in the group " + List([]string{m.label})
}
