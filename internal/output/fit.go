package output

import (
	"github.com/smcctl/smcctl/internal/runfile"
	"github.com/smcctl/smcctl/smc"
)

// A Fit is a finished run.
type Fit struct {
	Run     *runfile.Run
	Result  *smc.Result
	Summary *Summary
	// Forecast is nil unless one was made.
	Forecast *smc.Bands
}

// NewFit summarises a result.
func NewFit(run *runfile.Run, result *smc.Result) *Fit {
	return &Fit{Run: run, Result: result, Summary: Summarize(run, result)}
}
