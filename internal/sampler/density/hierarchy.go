package density

import (
	"context"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/smc"
)

// A Hierarchy is a density whose units are groups with unknowns of their own. Given the shared
// unknowns, the groups are independent.
type Hierarchy interface {
	Density
	// IsPooled reports whether the groups' prior depends on shared unknowns.
	IsPooled() bool
	// GroupPrior writes the Gaussian approximation of a group's prior into a graph, on new inputs.
	GroupPrior(g *graph.Graph) GaussianPrior
	// NewGroupEvaluator takes the arguments of [Density.NewEvaluator].
	NewGroupEvaluator(lanes int, tolerance float64) (GroupEvaluator, error)
}

// A GaussianPrior approximates the prior of a group's own unknowns, given the shared ones. With x
// standard normal, their z is Centres + Spreads·x, and the data depend on v = Origins + Units·x.
// For ka = ka_pop·exp(omega·eta), z is eta and v is log(ka_pop) + omega·eta.
// Both matrices are triangular in some order of the unknowns.
type GaussianPrior struct {
	Centres, Origins []*graph.Node
	Spreads, Units   [][]*graph.Node
	// Columns are the graph's inputs: the entries that are not constant.
	Columns []*graph.Node
}

// A GroupEvaluator serves one goroutine. Its blocks all have as many points as it has lanes.
type GroupEvaluator interface {
	// Shared writes the values of the shared unknowns on their own scales, and the log prior density of their z.
	Shared(values smc.Block, logPrior []float64, z smc.Block)
	// Group writes the log prior density of a group's own z, given the shared values, and the log-likelihood of
	// its data. lost and capped are as in [Values].
	Group(ctx context.Context, group int, shared, z smc.Block, logPrior, logLikelihood []float64) (lost, capped int, err error)
	// GroupPrior writes [GaussianPrior.Columns] for a group, from the shared values.
	GroupPrior(group int, columns, shared smc.Block)
}
