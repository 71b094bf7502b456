package tables

import (
	"slices"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/smc"
)

// A Fit is a finished run.
type Fit struct {
	Run     *runfile.Run
	Result  *smc.Result
	Summary *Summary
	// Forecast has the groups that one was made for.
	Forecast []GroupBands
	// Refitted says that Summary is that of an earlier release, and Result a new fit of the same run.
	Refitted bool
}

// NewFit summarises a result.
func NewFit(run *runfile.Run, result *smc.Result) *Fit {
	if run.Import.IsPEtab() {
		// The problem says when each experiment starts, though its run file has no t0.
		result.Warnings = slices.DeleteFunc(result.Warnings, func(w smc.Warning) bool { return w.Code == "initial-state" })
	}
	return &Fit{Run: run, Result: result, Summary: Summarize(run, result)}
}

// Groups returns the result's part for each of the model's groups, which is empty where the filter gave none.
func (f *Fit) Groups() []smc.GroupResult {
	r, n := f.Result, len(f.Run.Model.Groups)
	switch {
	case !f.Run.Model.IsGrouped():
		return []smc.GroupResult{{Fit: r.Fit, Curve: r.Curve, Last: r.Last, Misfits: r.Misfits}}
	case n != len(r.Groups):
		return make([]smc.GroupResult, n)
	}
	return r.Groups
}

// Bands returns those at the data times, of each group that has any.
func (f *Fit) Bands() (bands []GroupBands) {
	for _, group := range f.Groups() {
		if group.Fit != nil {
			bands = append(bands, GroupBands{group.Label, group.Fit})
		}
	}
	return bands
}

// A Line is what update --follow prints after a row: the summary, with the
// row's time and group, and that group's states at its last data time.
type Line struct {
	Time  Time   `json:"time"`
	Group string `json:"group,omitempty"`
	*Summary
	States Estimates `json:"states"`
	Inputs Estimates `json:"inputs,omitempty"`
}

// Line describes the fit after a row of a group.
func (f *Fit) Line(label string, t float64) Line {
	line := Line{Time: Time(f.Run.Calendar.Format(t)), Group: label, Summary: f.Summary}
	for _, group := range f.Bands() {
		if last := len(group.Times) - 1; group.Label == label && last >= 0 {
			line.States, line.Inputs = estimatesAt(group.States, last), estimatesAt(group.Inputs, last)
		}
	}
	return line
}
