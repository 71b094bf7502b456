package runfile

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/smc"
)

func (l *loader) exists(file *node) bool {
	_, err := os.Stat(l.filePath(file))
	return err == nil
}

func (l *loader) wantsData(options Options) bool {
	hasFile := l.namesData()
	if options.ToSolve {
		// The data may also say where paths start, and in which calendar.
		simulate := l.tree.child("simulate")
		startsThere := l.Import.HasMeasurements() || hasFile && l.Model.T0Assumed && !simulate.childFold("groups").given() && l.exists(l.tree.child("data").child("file"))
		return startsThere || hasFile && !simulate.childFold("times").given()
	}
	return !options.NoData && (hasFile || !options.ToShow || l.Import == nil)
}

// Solve returns the paths of some expressions, by default the states, with their headings. Where a
// path is lost it returns what there is, and the error.
func (r *Run) Solve(ctx context.Context, shown []string) ([]string, []predict.Solution, error) {
	var s Simulation
	if r.Simulation != nil {
		s = *r.Simulation
	}
	if s.Times == nil && r.rows == nil {
		return nil, nil, r.Place(smc.Mistakef([]string{"simulate"}, "there are no times to solve at; give data, or add simulate: {times: {from: 0, to: 10, step: 0.1}}"))
	}
	if shown == nil {
		shown = r.Plan.States
		if r.Import != nil {
			shown = r.Import.Document.Shown(shown)
		}
	}
	var trees []*expr.Tree
	for _, text := range shown {
		tree, err := r.parseShown(text)
		if err != nil {
			return nil, nil, smc.Mistakef(nil, "cannot show %.60q: %v", text, err)
		}
		trees = append(trees, tree)
	}
	paths, err := predict.Solve(ctx, r.Plan, s.Times, false, s.Truth, trees)
	return shown, paths, r.Place(err)
}

// parseShown also takes the name of an observed series, which may be no expression, such as "in bed".
func (r *Run) parseShown(text string) (*expr.Tree, error) {
	if name := strings.TrimSpace(text); slices.Contains(r.observable(), name) {
		return expr.Named(name), nil
	}
	return expr.ParseChecked(text)
}
