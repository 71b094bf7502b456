package tables

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// A DataSummary identifies the data of a run.
type DataSummary struct {
	// Observations counts the cells that are not empty, and Doses the rows that act on the states.
	Observations int  `json:"observations"`
	Censored     int  `json:"censored,omitzero"`
	Groups       int  `json:"groups,omitzero"`
	Doses        int  `json:"doses,omitzero"`
	First        Time `json:"first"`
	Last         Time `json:"last"`
	// SHA256 covers each observation's group, series, time and value, and each dose. It does
	// not depend on the file's layout, the order of columns or groups, or the case of names.
	SHA256 string `json:"sha256"`
}

// SummarizeData describes the data of some groups, whose times are dates if calendar is not nil.
func SummarizeData(groups []model.Group, calendar *table.Calendar) (s DataSummary) {
	var lines []string
	first, last := math.Inf(1), math.Inf(-1)
	for _, g := range groups {
		owner := ""
		if g.Label != "" {
			owner, s.Groups = "\t"+strconv.Quote(g.Label), s.Groups+1
		}
		for row, t := range g.Data.Times {
			first, last = min(first, t), max(last, t)
			when := calendar.Format(t)
			for _, series := range g.Data.Series {
				if math.IsNaN(series.Values[row]) {
					continue
				}
				s.Observations++
				if Censoring(series, row) != 0 {
					s.Censored++
				}
				lines = append(lines, strings.ToLower(series.Name)+"\t"+when+"\t"+table.FormatCell(series.Values[row], Censoring(series, row))+owner)
			}
		}
		// The route is left out, since it belongs to the model, and models are compared on the same data.
		for _, d := range g.Doses {
			lines = append(lines, fmt.Sprint("\t", calendar.Format(d.Time), []any{d.Reset, d.Amount, d.Rate, d.Additional, d.Interval, d.SteadyState}, owner))
		}
		s.Doses += len(g.Doses)
	}
	slices.Sort(lines)
	sum := sha256.Sum256([]byte(strings.Join(lines, "\n")))
	s.SHA256 = hex.EncodeToString(sum[:])
	if first <= last {
		s.First, s.Last = Time(calendar.Format(first)), Time(calendar.Format(last))
	}
	return s
}

// Counts says in words how much there is.
func (s DataSummary) Counts() string {
	text := fmt.Sprintf("%d observations", s.Observations)
	if s.Censored > 0 {
		text += fmt.Sprintf(" (%d censored)", s.Censored)
	}
	if s.Doses > 0 {
		text += " and " + Count(s.Doses, "dose row")
	}
	if s.Groups > 0 {
		text += " in " + Count(s.Groups, "group")
	}
	return text
}

// Censoring is −1 for a cell whose true value is below the one given, +1 for above, and else 0.
func Censoring(series smc.Series, row int) int8 {
	if series.Censored == nil {
		return 0
	}
	return series.Censored[row]
}

// A Time is a formatted time: in JSON a number, or a string if it is a date.
type Time string

// MarshalJSON implements [json.Marshaler].
func (t Time) MarshalJSON() ([]byte, error) {
	if json.Valid([]byte(t)) {
		return []byte(t), nil
	}
	return json.Marshal(string(t))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (t *Time) UnmarshalJSON(text []byte) error {
	*t = Time(strings.Trim(string(text), `"`))
	return nil
}
