package table

import (
	"bufio"
	"io"
	"iter"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxLineBytes = 1 << 20

// Follow yields a table for each row of a stream, as soon as its line is
// complete. Rows that come before any header have the columns q.Columns. After
// a bad row's error the caller may go on.
func Follow(file string, stream io.Reader, q Request) iter.Seq2[*Table, error] {
	return func(yield func(*Table, error) bool) {
		plain, err := unpackStream(stream)
		if err != nil {
			yield(nil, newReader(file, q).errorf(1, "cannot read the line: %v", err))
			return
		}
		lines := bufio.NewScanner(transform.NewReader(plain, unicode.BOMOverride(transform.Nop)))
		lines.Buffer(nil, maxLineBytes)
		q.Header = 0
		headings := foldedSet(q.headings())
		// Each row is read as a file of its own, below the last header.
		above, number := "", 0
		for lines.Scan() {
			number++
			r := newReader(file, q)
			line, err := Decode(lines.Bytes(), q.Encoding)
			_, isComment := cutComment(line)
			if q.nonmem() && !isComment {
				isComment = isRemark(line, q.Columns)
			}
			switch {
			case err != nil:
				err = r.errorf(number, "%v", err)
			case strings.HasPrefix(line, cleanMark) || strings.HasPrefix(above, cleanMark) && strings.Count(above, "\n") == 1:
				above += line + "\n"
				continue
			case namesColumns(line, headings, isComment):
				above = line + "\n"
				continue
			case isComment || strings.Trim(trim(line), ",;") == "":
				continue
			case !anySplit(line, isData):
				err = r.errorf(number, "%.60q is neither a row of data nor a header that names the columns in use", line)
			default:
				err = r.readText(above+line, number-strings.Count(above, "\n"))
			}
			t, err := r.finish(err)
			if err == nil {
				q.Options = t.Settled
			}
			if !yield(t, err) {
				return
			}
		}
		if err := lines.Err(); err != nil {
			yield(nil, newReader(file, q).errorf(number+1, "cannot read the line (the limit is %d MiB): %v", maxLineBytes>>20, err))
		}
	}
}

// isRemark reports whether a pharmacometric file with these columns would take a line for a comment.
func isRemark(line string, columns []string) bool {
	line = trim(line)
	marked := strings.HasPrefix(line, "C") && (len(columns) > 0 && isCommentHeading(columns[0]) || !anySplit(line, isData))
	return strings.HasPrefix(line, "@") || marked && !namesColumns(line, nonmemHeadings, false)
}

func anySplit(line string, is func(record) bool) bool {
	return slices.ContainsFunc([]byte(usualSeparators), func(separator byte) bool {
		return slices.ContainsFunc(readHead(source{separator, split(line, separator, 1)}, 1), is)
	})
}

// namesColumns reports whether a line is a header. One in a comment must hold
// nothing but expected names, or any remark might pass for it.
func namesColumns(line string, headings map[string]bool, isComment bool) bool {
	return anySplit(line, func(r record) bool {
		matches := countMatches(r.cells, headings)
		if isComment {
			return matches > 1 && matches == len(r.cells)
		}
		return matches > 0 && len(r.cells) > 1 && !slices.ContainsFunc(r.cells, func(cell string) bool { return isValue(cell) && !headings[fold(cell)] })
	})
}
