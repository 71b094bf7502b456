package table

import (
	"iter"
	"slices"
	"strings"
)

// A record is a line that is not blank, split into trimmed cells. A source of
// records reuses the slice of cells.
type record struct {
	line  int
	cells []string
	// comment says that the line began with a comment mark, which is removed.
	comment bool
	// quoted says that the first cell was in quotes, as R's row names are, and
	// lastQuoted that the last was. bare says that some cell was not.
	quoted, lastQuoted, bare bool
	// multiline says that a quoted cell ran over a line break.
	multiline bool
}

// filled is the number of cells up to the last that holds anything.
func (r record) filled() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1] == "" {
		n--
	}
	return n
}

func (r record) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// split cuts text into records. The separator ' ' stands for any run of spaces
// and tabs. Unlike encoding/csv, it lets a stray quote in a title or a comment
// spoil nothing but its own cell.
func split(text string, separator byte, firstLine int) iter.Seq[record] {
	return func(yield func(record) bool) {
		var cells []string
		for rest, line := text, firstLine; rest != ""; line++ {
			r := record{line: line, cells: cells[:0]}
			first, after, _ := strings.Cut(rest, "\n")
			if body, isComment := cutComment(first); isComment {
				r.comment, rest = true, after
				r.scan(body, separator)
			} else {
				used := r.scan(rest, separator)
				r.multiline = used > len(first)
				if r.multiline {
					line += strings.Count(rest[:used], "\n")
				}
				rest = rest[min(used+1, len(rest)):]
			}
			cells = r.cells
			if r.filled() > 0 && !yield(r) {
				return
			}
		}
	}
}

func cutComment(line string) (body string, isComment bool) {
	line = trim(line)
	if line == "" || line[0] != '#' && line[0] != '%' && !strings.HasPrefix(line, "//") || isSpreadsheetError(line) {
		return "", false
	}
	// A column may be named "#" or "%".
	if len(line) > 1 && strings.IndexByte(",;", line[1]) >= 0 {
		return "", false
	}
	return strings.TrimLeft(line, "#%/"), true
}

func isSpreadsheetError(s string) bool {
	return slices.ContainsFunc([]string{"#N/A", "#NV", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"},
		func(code string) bool { return strings.HasPrefix(s, code) })
}

// scan appends the cells of the record at the start of text, and returns the
// offset of the line break that ends it.
func (r *record) scan(text string, separator byte) int {
	padding := func(b byte) bool { return b == ' ' || b == '\t' && separator != '\t' }
	ends := func(i int) bool {
		return i == len(text) || text[i] == '\n' || text[i] == separator || separator == ' ' && text[i] == '\t'
	}
	for i := 0; ; i++ {
		for i < len(text) && padding(text[i]) {
			i++
		}
		if separator == ' ' && (ends(i) || text[i] == '#' && !isSpreadsheetError(text[i:])) || len(r.cells) > MaxColumns {
			line, _, _ := strings.Cut(text[i:], "\n")
			return i + len(line)
		}
		cell, end, quoted := unquote(text, i, ends)
		quoted = quoted && (ends(end) || padding(text[end]))
		if quoted {
			for !ends(end) && padding(text[end]) {
				end++
			}
		}
		quoted = quoted && ends(end)
		if !quoted {
			for end = i; !ends(end); {
				end++
			}
			cell = text[i:end]
			r.bare = r.bare || cell != ""
		}
		if len(r.cells) == 0 {
			r.quoted = quoted
		}
		r.cells = append(r.cells, trim(cell))
		r.lastQuoted = quoted
		i = end
		if i == len(text) || text[i] == '\n' {
			return i
		}
	}
}

// unquote reads the quoted cell that starts at text[start], if one does. Inside
// it a quote is doubled or, as R writes it, follows a backslash.
func unquote(text string, start int, ends func(int) bool) (cell string, end int, ok bool) {
	if start == len(text) || text[start] != '"' {
		return "", 0, false
	}
	var unescaped []byte
	for from := start + 1; ; {
		length := strings.IndexByte(text[from:], '"')
		if length < 0 {
			return "", 0, false
		}
		quote := from + length
		doubled := strings.HasPrefix(text[quote:], `""`)
		switch {
		case length > 0 && text[quote-1] == '\\' && !ends(quote+1) && (!doubled || ends(quote+2)):
			unescaped = append(append(unescaped, text[from:quote-1]...), '"')
			from = quote + 1
		case doubled:
			unescaped = append(unescaped, text[from:quote+1]...)
			from = quote + 2
		case unescaped == nil:
			return text[from:quote], quote + 1, true
		default:
			return string(unescaped) + text[from:quote], quote + 1, true
		}
	}
}

// Single quotes do not delimit cells, since they also mark thousands, minutes
// and derivatives.
const singleQuotesAdvice = "values in single quotes are not read; remove the quotes, or use double ones"

func cutSingleQuotes(cell string) (inner string, found bool) {
	if len(cell) < 2 || cell[0] != '\'' || cell[len(cell)-1] != '\'' {
		return cell, false
	}
	return cell[1 : len(cell)-1], true
}

func isSingleQuotedValue(cell string) bool {
	inner, found := cutSingleQuotes(cell)
	return found && (isValue(inner) || isMissing(inner))
}
