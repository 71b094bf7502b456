package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/smc"
)

// sigmas is how many standard errors a Monte Carlo mean may stray. A sound part
// exceeds it in fewer than one comparison in a million.
const sigmas = 5

// random is an smc.Rand that shares no code with the one that filters use.
type random struct{ *rand.Rand }

func newRandom() random { return random{rand.New(rand.NewPCG(1, 2))} }

func (r random) between(lo, hi float64) float64 { return lo + (hi-lo)*r.Float64() }

func (r random) Uniforms(dst []float64) {
	for i := range dst {
		dst[i] = (float64(r.Uint64()>>12) + 0.5) / (1 << 52)
	}
}

func (r random) Normals(dst []float64) {
	for i := range dst {
		dst[i] = r.NormFloat64()
	}
}

func (r random) Gammas(dst []float64, shape float64) {
	law := distuv.Gamma{Alpha: shape, Beta: 1, Src: r}
	for i := range dst {
		dst[i] = law.Rand()
	}
}

func finite(x float64) bool { return x-x == 0 }

// identical is equality under which NaN equals NaN.
func identical(a, b float64) bool { return a == b || a != a && b != b }

// alike allows for rounding, which may depend on a value's place in a vector.
func alike(a, b float64) bool {
	return identical(a, b) || finite(a) && finite(b) && math.Abs(a-b) <= 1e-9*max(math.Abs(a), math.Abs(b))
}

func sameValues(a, b []float64) bool { return slices.EqualFunc(a, b, identical) }
func sameBlocks(a, b smc.Block) bool { return slices.EqualFunc(a, b, sameValues) }

func finiteParticle(b smc.Block, i int) bool {
	return !slices.ContainsFunc(b, func(column []float64) bool { return !finite(column[i]) })
}

// gather returns a copy of the chosen particles.
func gather(b smc.Block, particles []int) smc.Block {
	chosen := smc.NewBlock(len(b), len(particles))
	for j := range b {
		for k, i := range particles {
			chosen[j][k] = b[j][i]
		}
	}
	return chosen
}

// indices returns lo, lo+1, …, hi−1.
func indices(lo, hi int) []int {
	all := make([]int, hi-lo)
	for k := range all {
		all[k] = lo + k
	}
	return all
}

// compare reports the first cell in which two blocks of states differ.
func compare(states []string, got, want smc.Block, same func(a, b float64) bool) error {
	for j := range want {
		for i := range want[j] {
			if !same(got[j][i], want[j][i]) {
				return fmt.Errorf("a particle's value for %s went from %g to %g", states[j], want[j][i], got[j][i])
			}
		}
	}
	return nil
}

// A race needs calls to overlap, which on a busy machine takes a while.
const (
	workers    = 8
	raceWindow = 100 * time.Millisecond
)

// together repeats work on several goroutines for a while, and returns one of
// their errors.
func together(window time.Duration, work func(worker int) error) error {
	deadline := time.Now().Add(window)
	var errs [workers]error
	var all sync.WaitGroup
	for w := range workers {
		all.Go(func() {
			for round := 0; errs[w] == nil && (round < 2 || time.Now().Before(deadline)); round++ {
				errs[w] = guard(func() error { return work(w) })
			}
		})
	}
	all.Wait()
	return cmp.Or(errs[:]...)
}

// advise adds the circumstances of an error, and what to look for.
func advise(when string, err error, advice string) error {
	if err == nil {
		return nil
	}
	var call callError
	if errors.As(err, &call) {
		return fmt.Errorf("%s, %w", when, err)
	}
	return fmt.Errorf("%s, %w; %s", when, err, advice)
}

// A callError is one that the part itself returned, on which a check's advice
// would mislead.
type callError struct{ error }

func (e callError) Unwrap() error { return e.error }
