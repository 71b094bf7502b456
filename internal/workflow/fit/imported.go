package fit

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/internal/output/tables"
)

// simulate returns PEtab's table of simulations at the best fit, if the run has both.
func simulate(ctx context.Context, fit *tables.Fit) ([]folder.File, error) {
	run := fit.Run
	if !run.Import.HasMeasurements() || fit.Result.BestFit == nil && run.Plan.Unknowns() > 0 {
		return nil, nil
	}
	paths, err := centres(ctx, fit)
	if err != nil {
		return nil, fmt.Errorf("the fit has no %s: %w", simulationsFile, err)
	}
	return []folder.File{{Name: simulationsFile, Write: func(w io.Writer) error { return run.Import.Problem.WriteSimulations(w, paths) }}}, nil
}

// centres returns each series' value without noise, in each row. With nothing unknown the fitted bands hold
// those, unless rows of one time differ.
func centres(ctx context.Context, fit *tables.Fit) (paths []predict.Solution, err error) {
	run, values := fit.Run, map[string]float64{}
	differsByRow := slices.ContainsFunc(run.Plan.Groups, func(g *group.Group) bool { return g.ByRow })
	if run.Plan.Unknowns() > 0 || !fit.Result.Exact || differsByRow || len(fit.Bands()) != len(run.Rows()) {
		for k := range run.Plan.Shared {
			values[fit.Result.Quantities[k].Name] = fit.Result.BestFit.Values[k]
		}
		return predict.Solve(ctx, run.Plan, nil, true, values, run.Import.Centres)
	}
	for g, bands := range fit.Bands() {
		path := predict.Solution{Times: run.Rows()[g].Data.Times}
		for _, t := range path.Times {
			step, _ := slices.BinarySearch(bands.Times, t)
			var row []float64
			for _, band := range bands.Fitted {
				row = append(row, band.At[step].Q50)
			}
			path.Values = append(path.Values, row)
		}
		paths = append(paths, path)
	}
	return paths, nil
}

// unfinishedSources returns what an imported run needs to be resumed from its folder alone.
func unfinishedSources(run *runfile.Run) []folder.File {
	if run.Import == nil {
		return nil
	}
	return []folder.File{
		{Name: unfinishedDataFile, Write: func(w io.Writer) error { return run.WriteRows(w, run.Rows()) }},
		{Name: unfinishedRunFile, Write: func(w io.Writer) error {
			resolved, err := run.Resolved(unfinishedDataFile)
			if err == nil {
				_, err = w.Write(resolved)
			}
			return err
		}},
	}
}
