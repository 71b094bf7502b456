package fit

import (
	"context"
	"slices"

	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// Forecast predicts at times after the data, and writes nothing. ahead is the saved run,
// perhaps with new groups, and times has a list for each of its groups.
func (s *Saved) Forecast(ctx context.Context, ahead *runfile.Run, times [][]float64, options Options) (*tables.Fit, error) {
	fit, err := s.restore(ctx, options)
	if err != nil {
		return nil, err
	}
	if fit.Refitted {
		options.Notify("an earlier release made this run, so it was refitted for the forecast; " + SummaryFile + " and the draws are as they were")
	}
	return fit, options.predict(ctx, fit, ahead, times)
}

// predict adds the forecast and its warnings, in place of those of an earlier one.
func (o Options) predict(ctx context.Context, fit *tables.Fit, ahead *runfile.Run, times [][]float64) (err error) {
	if fitted := len(fit.Run.Model.Groups); len(ahead.Model.Groups) > fitted {
		if ahead, err = ahead.WithModel(withoutRowsFrom(*ahead.Model, fitted)); err != nil {
			return err
		}
	}
	all, err := predict.Forecast(ctx, ahead.Plan, fit.Result, times, ahead.Seed, o.Progress)
	if err != nil {
		return ahead.Place(err)
	}
	fit.Forecast = nil
	warned := map[string][]smc.Warning{}
	for g, group := range ahead.Model.Groups {
		if bands := all[g]; bands != nil {
			fit.Forecast = append(fit.Forecast, tables.GroupBands{Label: group.Label, Bands: bands})
			for _, w := range bands.Warnings {
				warned[w.Code] = append(warned[w.Code], w)
			}
		}
	}
	for _, code := range predict.ForecastWarnings {
		fit.Summary.Warnings = slices.DeleteFunc(fit.Summary.Warnings, func(w smc.Warning) bool { return w.Code == code })
		if alike := warned[code]; len(alike) > 0 {
			if len(alike) > 1 {
				alike[0].Message += "; likewise in " + tables.Count(len(alike)-1, "more group")
			}
			fit.Summary.Warnings = append(fit.Summary.Warnings, alike[0])
		}
	}
	return nil
}

// withoutRowsFrom drops the empty row that marks a new group's start, since the engine
// draws from the priors only for a group that has none.
func withoutRowsFrom(m model.Model, first int) *model.Model {
	m.Groups = slices.Clone(m.Groups)
	for i := first; i < len(m.Groups); i++ {
		g := &m.Groups[i]
		g.Data, g.Doses = table.Group{Data: g.Data}.Emptied().Data, slices.Clone(g.Doses)
		for d := range g.Doses {
			g.Doses[d].Row = 0
		}
	}
	return &m
}

// WriteForecast replaces the folder's forecast and its report.
func (s *Store) WriteForecast(fit *tables.Fit) error {
	files, err := s.presentation(fit)
	if err != nil {
		return err
	}
	return s.folder.Commit(files, func(name string) bool { return !isPlot(name) })
}
