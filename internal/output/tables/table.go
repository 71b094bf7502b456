package tables

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A Table is text in rows, for a terminal or a report.
type Table struct {
	Header []string
	Rows   [][]string
	// Labels is how many columns, from the left, hold words and not numbers.
	Labels int
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// String aligns labels to the left and numbers to the right.
func (t *Table) String() string {
	rows := append([][]string{t.Header}, t.Rows...)
	widths := make([]int, len(t.Header))
	for _, row := range rows {
		for j, cell := range row {
			widths[j] = max(widths[j], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for _, row := range rows {
		var line string
		for j, cell := range row {
			if j < t.Labels {
				line += fmt.Sprintf("%-*s  ", widths[j], cell)
			} else {
				line += fmt.Sprintf("%*s  ", widths[j], cell)
			}
		}
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return text.String()
}

// Rounded writes x down to the third significant digit of its uncertainty, or
// to five digits of its own if that is zero or unknown.
func Rounded(x, uncertainty Number) string {
	v, u := float64(x), float64(uncertainty)
	switch {
	case !Finite(v):
		return "n/a"
	case !(u > 0) || !Finite(u):
		return strconv.FormatFloat(v, 'g', 5, 64)
	}
	u = max(u, 1e-9*math.Abs(v))
	decimals := 2 - magnitude(u)
	if decimals <= 7 && math.Abs(v) < 1e7 {
		return strconv.FormatFloat(v, 'f', max(decimals, 0), 64)
	}
	if v == 0 {
		return "0"
	}
	return strconv.FormatFloat(v, 'e', max(magnitude(v)+decimals, 1), 64)
}

func magnitude(x float64) int { return int(math.Floor(math.Log10(math.Abs(x)))) }

// Format rounds a number on the estimate's scale. A heavy tail inflates the sd,
// so the interval has a say.
func (e *Estimate) Format(x Number) string {
	if e.Q95 > e.Q05 {
		return Rounded(x, min(e.SD, e.Q95-e.Q05))
	}
	return Rounded(x, e.SD)
}

// Interval writes the mean and the central 90% interval, or a dash for nil.
func (e *Estimate) Interval() string {
	if e == nil {
		return "-"
	}
	return fmt.Sprintf("%s [%s, %s]", e.Format(e.Mean), e.Format(e.Q05), e.Format(e.Q95))
}

func (e *Estimate) cells() []string {
	return []string{e.Format(e.Mean), e.Format(e.SD), e.Format(e.Q05), e.Format(e.Q50), e.Format(e.Q95)}
}

// Table has a row for each listed quantity, with Monte Carlo errors if any is known.
func (s *Summary) Table() *Table {
	t := &Table{Header: []string{"", "mean", "sd", "5%", "50%", "95%"}, Labels: 1}
	for _, e := range s.Listed() {
		row := append([]string{e.Name}, e.cells()...)
		if e.MCSE > 0 {
			t.Header = append(t.Header[:6], "mcse")
			row = append(row, e.Format(e.MCSE))
		}
		t.Add(row...)
	}
	return t
}

// Evidence writes the log evidence, with its error if that is known.
func (s *Summary) Evidence() string { return WithError(s.LogEvidence, s.LogEvidenceSE) }

// WithError writes a logarithm, and its error unless that is zero.
func WithError(x, err Number) string {
	if err > 0 && err < 0.01 {
		return fmt.Sprintf("%.3f ± %.3f", x, max(err, 0.001))
	}
	if err > 0 {
		return fmt.Sprintf("%.2f ± %.2f", x, err)
	}
	return fmt.Sprintf("%.2f", x)
}

// Kind is "exact" or "approximate".
func (s *Summary) Kind() string {
	if s.Exact {
		return "exact"
	}
	return "approximate"
}

// WriteText writes the summary for a terminal.
func (s *Summary) WriteText(w io.Writer) error {
	if len(s.Parameters) == 0 {
		_, err := fmt.Fprintf(w, "nothing to estimate\nlog-likelihood %s (%s)\n", s.Evidence(), s.Filter)
		return err
	}
	passes := ""
	if s.Passes > 1 {
		passes = fmt.Sprintf(", %d passes over the data", s.Passes)
	} else if s.StateParticles > 0 {
		passes = fmt.Sprintf(", %d state particles", s.StateParticles)
	}
	var text strings.Builder
	for _, t := range []*Table{s.Table(), s.GroupTable(), s.ModeTable()} {
		if t != nil && len(t.Rows) > 0 {
			text.WriteString(t.String() + "\n")
		}
	}
	_, err := fmt.Fprintf(w, "%slog evidence %s\n%s posterior (%s, %d draws%s)\n", &text, s.Evidence(), s.Kind(), s.Filter, s.Draws, passes)
	return err
}

// Count writes a number of things, such as "1 fit" or "2 fits".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
