package liuwest

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/family"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/prior"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
)

// mostPatterns bounds the programs kept for data with many kinds of gap.
const mostPatterns = 64

type nodes = []*graph.Node

// formulas is the arithmetic of a Liu-West filter, compiled for one problem.
type formulas struct {
	plan       *engine.Plan
	looksAhead bool
	workers    int
	// relaxation is the filter's own u² for each state. noisy lists the states that it or the problem relaxes.
	relaxation        []float64
	noisy             []int
	jitter, constrain *program.Program
	// patterns has the programs for each list of columns that a time observes.
	patterns map[string]*pattern
	key      []byte
	recent   [2]observation
}

// A pattern has a machine for each worker.
type pattern struct {
	weighers, settlers []*program.Machine
	// corrects says that settling leaves the particles with unequal weights.
	corrects bool
}

// An observation is a pattern with the values of one data time.
type observation struct {
	*pattern
	scalars                 []float64
	weighNoise, settleNoise int
}

func newFormulas(plan *engine.Plan, settings settings, workers int) *formulas {
	f := &formulas{plan: plan, looksAhead: settings.looksAhead, workers: workers, patterns: map[string]*pattern{}, relaxation: settings.relaxation(plan)}
	for j := range f.relaxation {
		if f.relaxation[j] > 0 || slices.Contains(plan.Paths.Relaxation.States, j) {
			f.noisy = append(f.noisy, j)
		}
	}
	g, q, a := new(graph.Graph), plan.Estimated, settings.shrinkage()
	z, noise := g.Inputs(graph.Varying, q), g.Inputs(graph.Varying, q)
	mean, factor := g.Inputs(graph.Uniform, q), g.Inputs(graph.Uniform, blockwise.Row(q))
	moved := make(nodes, q)
	for j := range z {
		moved[j] = z[j].Times(a).Add(mean[j].Times(1 - a))
		for k := range j + 1 {
			moved[j] = moved[j].Add(noise[k].Mul(factor[blockwise.Row(j)+k].Times(math.Sqrt(1 - a*a))))
		}
	}
	f.jitter = program.Compile(program.Spec{Columns: slices.Concat(z, noise), Scalars: slices.Concat(mean, factor), Updates: moved, Outputs: f.constrained(moved)})
	f.constrain = program.Compile(program.Spec{Columns: z, Outputs: f.constrained(z)})
	return f
}

func (f *formulas) constrained(z nodes) nodes {
	theta := make(nodes, len(z))
	for k := range z {
		theta[k] = prior.Constrain(f.plan.Priors.Each[k].Transform, z[k])
	}
	return theta
}

// at returns the observation of Times[step]. That of the step before stays valid.
func (f *formulas) at(step int) *observation {
	o, cells := &f.recent[step%2], f.plan.Groups[0].CellsAt(step)
	opens := f.plan.Groups[0].OpensTime(step)
	f.key, o.scalars = strconv.AppendBool(f.key[:0], opens), o.scalars[:0]
	for _, cell := range cells {
		f.key, o.scalars = append(binary.AppendUvarint(f.key, uint64(cell.Column)), byte(cell.Tail)), append(o.scalars, cell.Y, cell.Constant)
	}
	for _, cell := range cells {
		o.scalars = f.plan.Groups[0].CellClock(o.scalars, step, cell)
	}
	o.pattern = f.patterns[string(f.key)]
	if o.pattern == nil {
		if len(f.patterns) == mostPatterns {
			clear(f.patterns)
		}
		o.pattern = f.compile(cells, opens)
		f.patterns[string(f.key)] = o.pattern
	}
	o.weighNoise, o.settleNoise = len(f.noisy), 0
	if f.looksAhead {
		o.weighNoise, o.settleNoise = 0, len(f.noisy)
	}
	return o
}

// weigh adds to the log weights of the propagated block in hand.
func (o *observation) weigh(w *worker, rng *vec.Stream) {
	p := &w.part
	o.weighers[w.index].Bind(w.logWeight, p.x, w.theta, p.variances, w.normals(o.weighNoise, rng)).Set(o.scalars...).Run(p.x.Len())
}

// settle draws the states of the resampled block in hand, and adds to its squares.
func (o *observation) settle(w *worker, rng *vec.Stream) {
	p := &w.part
	o.settlers[w.index].Bind(p.x, p.squares, p.z, p.variances, w.normals(o.settleNoise, rng), w.logWeight).Set(o.scalars...).Run(p.x.Len())
}

// A sketch writes one pattern's formulas.
type sketch struct {
	*formulas
	g     *graph.Graph
	cells []observe.Cell
	// opens says that the problem's own relaxation is due.
	opens bool
	// values has each cell's Y and Constant. x is the propagated state, g(x, θ).
	values, x, variances, noise nodes
	// clocks has each cell's.
	clocks []nodes
}

func (f *formulas) compile(cells []observe.Cell, opens bool) *pattern {
	g, p := new(graph.Graph), f.plan
	s := &sketch{
		formulas: f, g: g, cells: cells, opens: opens, values: g.Inputs(graph.Uniform, 2*len(cells)),
		x: g.Inputs(graph.Varying, len(p.States)), noise: g.Inputs(graph.Varying, len(f.noisy)),
	}
	for range cells {
		s.clocks = append(s.clocks, p.Inputs.NewClock(g))
	}
	logWeight, z, theta := g.Input(graph.Varying), g.Inputs(graph.Varying, p.Estimated), g.Inputs(graph.Varying, p.Estimated)
	variances, squares := g.Inputs(graph.Varying, len(p.Pools)), g.Inputs(graph.Varying, len(p.Pools))
	for k, pool := range p.Pools {
		s.variances = append(s.variances, variances[k])
		if pool.Known > 0 {
			s.variances[k] = g.Const(pool.Known)
		}
	}

	weigh := program.Spec{Columns: slices.Concat(nodes{logWeight}, s.x, theta, variances), Scalars: slices.Concat(s.values, slices.Concat(s.clocks...))}
	settle := program.Spec{Columns: slices.Concat(s.x, squares, z, variances), Scalars: weigh.Scalars, Outputs: nodes{g.Const(0)}}
	if f.looksAhead {
		_, predictive := s.drawStates(theta, isDirect)
		drawn, _ := s.drawStates(f.constrained(z), isDirect)
		// The other cells are weighed at g(x, θ), and corrected once x is drawn.
		guess := func(theta nodes) *graph.Node { return s.logLikelihood(theta, s.x, isIndirect) }
		weigh.Updates = nodes{possible(logWeight.Add(predictive).Add(guess(theta)).Poisoned(s.x...))}
		settle.Columns, settle.Updates = append(settle.Columns, s.noise...), slices.Concat(drawn, s.addSquares(squares, f.constrained(z), drawn))
		if correction := s.logLikelihood(f.constrained(z), drawn, isIndirect); correction != guess(f.constrained(z)) {
			settle.Outputs[0] = possible(correction.Sub(guess(f.constrained(z))))
		}
	} else {
		drawn, _ := s.drawStates(theta, func(observe.Column) bool { return false })
		likelihood := s.logLikelihood(theta, drawn, func(observe.Column) bool { return true })
		weigh.Columns, weigh.Updates = append(weigh.Columns, s.noise...), append(nodes{possible(logWeight.Add(likelihood).Poisoned(drawn...))}, drawn...)
		settle.Updates = slices.Concat(s.x, s.addSquares(squares, f.constrained(z), s.x))
	}

	weigher, settler := program.Compile(weigh), program.Compile(settle)
	compiled := &pattern{corrects: !settle.Outputs[0].Is(0)}
	for range f.workers {
		compiled.weighers, compiled.settlers = append(compiled.weighers, weigher.NewMachine()), append(compiled.settlers, settler.NewMachine())
	}
	return compiled
}

// isDirect reports a column that is a state plus Gaussian noise.
func isDirect(c observe.Column) bool   { return c.State >= 0 }
func isIndirect(c observe.Column) bool { return c.State < 0 }

// possible gives weight zero to a log weight that is NaN or +Inf.
func possible(logWeight *graph.Node) *graph.Node {
	return logWeight.Below(math.Inf(1)).Choose(logWeight, logWeight.Graph().Const(math.Inf(-1)))
}

// drawStates draws x from N(g, u²) given the chosen direct cells, and returns the
// log density of those cells given g. Each is one step of a scalar Kalman filter.
func (s *sketch) drawStates(theta nodes, given func(observe.Column) bool) (x nodes, predictive *graph.Node) {
	x, predictive = slices.Clone(s.x), s.g.Const(0)
	spread := s.plan.Paths.RelaxationIn(s.g, theta, s.plan.Groups[0])
	for j, u := range s.relaxation {
		if !s.opens {
			spread[j] = s.g.Const(0)
		}
		spread[j] = spread[j].Plus(u)
	}
	for i, cell := range s.cells {
		if column := s.plan.Columns[cell.Column]; given(column) {
			j, noise := column.State, s.variances[column.Pool]
			residual, total := s.values[2*i].Sub(x[j]), spread[j].Add(noise)
			predictive = predictive.Add(family.LogNormalDensity(residual, total))
			gain := spread[j].Mul(total.Inverse())
			x[j], spread[j] = x[j].Add(gain.Mul(residual)), gain.Mul(noise)
		}
	}
	for k, j := range s.noisy {
		x[j] = x[j].Add(spread[j].Sqrt().Mul(s.noise[k]))
	}
	return x, predictive
}

func (s *sketch) logLikelihood(theta, x nodes, chosen func(observe.Column) bool) *graph.Node {
	total := s.g.Const(0)
	for i, cell := range s.cells {
		if chosen(s.plan.Columns[cell.Column]) {
			total = total.Add(s.plan.LogDensity(s.plan.Scope(s.g, theta, x, s.clocks[i]), cell, s.values[2*i], s.values[2*i+1], s.variances))
		}
	}
	return total
}

func (s *sketch) addSquares(squares, theta, x nodes) nodes {
	sums := slices.Clone(squares)
	for i, cell := range s.cells {
		if k := s.plan.Columns[cell.Column].Pool; k >= 0 && s.plan.Pools[k].Known == 0 {
			sums[k] = sums[k].Add(s.values[2*i].Sub(s.plan.Scope(s.g, theta, x, s.clocks[i]).Eval(s.plan.Columns[cell.Column].Args[0])).Square())
		}
	}
	return sums
}
