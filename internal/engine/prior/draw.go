package prior

import (
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/family"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/smc"
)

// Draw draws a group's unknowns from first on. values has a column for each unknown, and variances one for each pool.
func (set *Set) Draw(values smc.Block, g *group.Group, variances smc.Block, first int, rng smc.Rand) {
	set.DrawChosen(values, g, variances, func(k int) bool { return k >= first }, rng)
}

// DrawChosen is Draw for any of the unknowns. It gives NaN to a particle whose prior has an invalid argument.
func (set *Set) DrawChosen(values smc.Block, g *group.Group, variances smc.Block, chosen func(k int) bool, rng smc.Rand) {
	for _, k := range set.Order {
		switch column := values[k]; {
		case !chosen(k):
		case set.table.Free[k].IsDefault():
			rng.Normals(column)
			centre, scale := g.Centres[k], set.noise.InitialVariance()
			for i, variance := range variances[centre.Pool] {
				column[i] = centre.Value + column[i]*math.Sqrt(scale*variance)
			}
		default:
			rng.Uniforms(column)
			set.Invert(values, g, k)
		}
	}
}

// Medians returns one value for each of a group's unknowns: the one that is given, or else its
// prior's median, given the others. given may be nil.
func (set *Set) Medians(g *group.Group, given func(k int) (value float64, known bool)) smc.Block {
	values := smc.NewBlock(len(set.Each), 1)
	for _, k := range set.Order {
		known := false
		if given != nil {
			values[k][0], known = given(k)
		}
		switch {
		case known:
		case set.table.Free[k].IsDefault():
			values[k][0] = g.Centres[k].Value
		default:
			values[k][0] = 0.5
			set.Invert(values, g, k)
		}
	}
	return values
}

// Invert turns the probabilities in values[k] into quantiles of that unknown's prior, given the other values.
func (set *Set) Invert(values smc.Block, g *group.Group, k int) {
	stated, column := set.table.Free[k].Prior, values[k]
	if stated.Fixed != nil {
		for i, u := range column {
			column[i] = stated.Fixed.Quantile(u)
		}
		return
	}
	described, n := set.run(set.Each[k].describe, g, values, len(column)), len(stated.Args)
	distribution, args := family.Priors[stated.Family], make([]float64, n)
	for i, u := range column {
		lower, upper := described[n][i], described[n+1][i]
		valid := lower < upper && vec.IsFinite(described[n+2][i])
		for j := range args {
			args[j] = described[j][i]
			valid = valid && vec.IsFinite(args[j])
		}
		column[i] = math.NaN()
		if valid {
			column[i] = distribution.Quantile(u, args, lower, upper)
		}
	}
}

// DrawVariances draws each pool's noise variance from its prior.
func (set *Set) DrawVariances(variances smc.Block, rng smc.Rand) {
	none := make([]float64, variances.Len())
	for _, column := range variances {
		set.noise.Draw(column, 0, none, rng)
	}
}

// An initial state with the default prior enters the noise's posterior as one residual. A model with
// groups has none: its noise is made explicit.

// AddDefaultCounts adds to each pool's count its number of such states.
func (set *Set) AddDefaultCounts(counts []float64, g *group.Group) {
	for k, free := range set.table.Free {
		if free.IsDefault() {
			counts[g.Centres[k].Pool]++
		}
	}
}

// DefaultSquares writes each pool's sum of (x₀ − centre)²/c over such states.
func (set *Set) DefaultSquares(squares smc.Block, g *group.Group, values smc.Block) {
	for _, column := range squares {
		vec.Fill(column, 0)
	}
	for k, free := range set.table.Free[:set.table.Shared] {
		if free.IsDefault() {
			weight, centre, sum := 1/set.noise.InitialVariance(), g.Centres[k].Value, squares[g.Centres[k].Pool]
			for i, x := range values[k] {
				sum[i] += weight * (x - centre) * (x - centre)
			}
		}
	}
}

// AddDefaultAdjoint is the adjoint of DefaultSquares. weights has the derivatives by the squares.
func (set *Set) AddDefaultAdjoint(adjoints smc.Block, g *group.Group, values, weights smc.Block) {
	for k, free := range set.table.Free[:set.table.Shared] {
		if free.IsDefault() {
			for i, x := range values[k] {
				adjoints[k][i] += weights[g.Centres[k].Pool][i] * 2 * (x - g.Centres[k].Value) / set.noise.InitialVariance()
			}
		}
	}
}
