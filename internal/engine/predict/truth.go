package predict

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// ReadTruth checks the names and values given as the truth, and returns them
// with initial states as init_x.
func ReadTruth(p *engine.Plan, given map[string]float64) (map[string]float64, []error) {
	var mistakes []error
	truth, valid := map[string]float64{}, slices.Concat(p.FreeNames()[:p.Estimated], slices.Sorted(maps.Keys(p.FixedValues())), p.Variances, p.States)
	for _, name := range slices.Sorted(maps.Keys(given)) {
		at, value, key := model.Path{"simulate", "truth", name}, given[name], name
		switch state, _ := strings.CutPrefix(name, "init_"); {
		case slices.Contains(p.States, name):
			key = "init_" + name
		case slices.ContainsFunc(p.Groups, func(g *group.Group) bool { return isOwnName(p, g, name) }):
		case slices.Contains(valid, name) || slices.Contains(p.States, state):
		case slices.ContainsFunc(p.Pools, func(pool smc.Pool) bool { return pool.Name == name }):
			mistakes = append(mistakes, smc.Mistakef(at, "%s is known, and set under noise; remove it here", name))
		default:
			mistakes = append(mistakes, smc.Mistakef(at, "%q is no parameter, state or noise variance%s", name, spell.Hint(name, valid)))
		}
		if !vec.IsFinite(value) || value < 0 && slices.Contains(p.Variances, name) {
			mistakes = append(mistakes, smc.Mistakef(at, "%s cannot be %g", name, value))
		}
		truth[key] = value
	}
	return truth, mistakes
}

// isOwnName reports whether a name is that of one of a group's own unknowns.
func isOwnName(p *engine.Plan, g *group.Group, name string) bool {
	own, labelled := strings.CutSuffix(name, model.Indexed("", g.Label))
	return labelled && slices.Contains(p.FreeNames()[p.Shared:], own)
}

// trueValue is that of an unknown in one group, or else in all.
func trueValue(p *engine.Plan, g *group.Group, truth map[string]float64, k int) (value float64, known bool) {
	if value, known = truth[p.NameOf(g, k)]; !known {
		value, known = truth[p.Free[k].Name]
	}
	return value, known
}

// drawTruth returns a value for every unknown and noise variance. A group's own unknowns and an
// estimated input's values are drawn from their priors, unless the truth gives them.
func drawTruth(p *engine.Plan, truth map[string]float64, fromPrior bool, rng *vec.Stream) (values, variances smc.Block, err error) {
	values, variances = smc.NewBlock(p.Unknowns(), 1), smc.NewBlock(len(p.Pools), 1)
	var lacking, invalid []string
	for _, g := range p.Groups {
		local := p.View(nil, values, g)
		for _, k := range p.Priors.Order {
			free := p.Free[k]
			switch value, known := trueValue(p, g, truth, k); {
			case g.Index > 0 && k < p.Shared:
			case known:
				local[k][0] = value
			case free.IsDefault() || !fromPrior && k < p.Shared && free.At[0] != "inputs" && free.At[0] != "per_group":
				if !slices.Contains(lacking, free.Name) {
					lacking = append(lacking, free.Name)
				}
			case lacking == nil:
				local[k][0] = rng.Uniform()
				p.Priors.Invert(local, g, k)
				if math.IsNaN(local[k][0]) {
					invalid = append(invalid, p.NameOf(g, k))
				}
			}
		}
	}
	for k, pool := range p.Pools {
		switch value, known := truth[pool.Name]; {
		case known || pool.Known != 0:
			variances[k][0] = cmp.Or(pool.Known, value)
		case fromPrior:
			p.Priors.DrawVariances(variances[k:k+1], rng)
		default:
			lacking = append(lacking, pool.Name)
		}
	}
	why := "simulate.truth needs a value for %s"
	switch {
	case lacking == nil && invalid == nil:
		return values, variances, nil
	case lacking == nil:
		why, lacking = "with the true values, the prior of %s has an invalid argument", invalid[:1]
	case fromPrior:
		why = "the default prior of %s is centred on the data, so it cannot be drawn before them; give a value or a prior under initial"
	}
	return nil, nil, smc.Mistakef(model.Path{"simulate", "truth"}, why, strings.Join(lacking, ", "))
}
