package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/smc"
)

// A Function writes the value at each point, −Inf where there is none, and the gradient.
type Function func(points smc.Block, values []float64, gradient smc.Block) error

// A Peak is where a climber ended.
type Peak struct {
	Point []float64
	Value float64
	// Inverse approximates the inverse of minus the Hessian there, row by row.
	Inverse []float64
}

// Settings suit a climb to its function.
type Settings struct {
	// Scales are the coordinates' typical ranges. The first steps are at most a few of them.
	Scales []float64
	// Inverse, if set, is a first guess at that of the peaks, such as a cloud's covariance.
	Inverse []float64
	// Calls bounds the calls of the function.
	Calls int
	// Tolerance is the gain that is no longer worth having.
	Tolerance float64
	// Known are peaks already found. A climber stops once it is clearly on its way to one.
	Known []Peak
	// A climber more than Lag below the best gives up unless it is catching up.
	Lag float64
}

type climber struct {
	Peak
	tuning                     *Tuning
	gradient, direction, spare []float64
	// slope is the gain per unit of step, along direction.
	step, slope float64
	// reach is the longest step, in scales. It grows while steps of that length succeed.
	reach float64
	// earlier is the value some calls ago. fresh says that Inverse has learnt nothing yet.
	earlier  float64
	failures int
	fresh    bool
}

// From returns the peak that each start leads to.
func (t Tuning) From(f Function, starts smc.Block, s Settings) ([]Peak, error) {
	d, n := len(starts), starts.Len()
	points, values, gradient := starts.Clone(), make([]float64, n), smc.NewBlock(d, n)
	all := make([]*climber, n)
	for i := range all {
		all[i] = &climber{tuning: &t, Peak: Peak{Point: make([]float64, d), Inverse: make([]float64, d*d)}, gradient: make([]float64, d), direction: make([]float64, d), spare: make([]float64, d)}
	}
	trial, slopes, best := make([]float64, d), make([]float64, d), math.Inf(-1)
	for _, known := range s.Known {
		best = max(best, known.Value)
	}
	for call, active := 0, slices.Clone(all); call < s.Calls && len(active) > 0; call++ {
		if err := f(points.Window(nil, 0, len(active)), values[:len(active)], gradient.Window(nil, 0, len(active))); err != nil {
			return nil, err
		}
		best = max(best, slices.Max(values[:len(active)]))
		going := active[:0]
		for i, c := range active {
			for j := range trial {
				trial[j], slopes[j] = points[j][i], gradient[j][i]
				if slopes[j]-slopes[j] != 0 {
					slopes[j] = 0
				}
			}
			goesOn := c.take(trial, values[i], slopes, call == 0, s)
			if call%t.Window == 0 {
				goesOn = goesOn && (call == 0 || c.Value-c.earlier > s.Tolerance+t.CatchUp*max(best-c.Value-s.Lag, 0))
				c.earlier = c.Value
			}
			if k := slices.IndexFunc(s.Known, c.approaches); k >= 0 {
				c.Peak = s.Known[k]
				goesOn = false
			}
			if goesOn {
				for j, x := range c.Point {
					points[j][len(going)] = x + c.step*c.direction[j]
				}
				going = append(going, c)
			}
		}
		active = going
	}
	peaks := make([]Peak, n)
	for i, c := range all {
		peaks[i] = c.Peak
	}
	return peaks, nil
}

// approaches reports whether the climber is a little below a peak, and within a few of its sds in every coordinate.
func (c *climber) approaches(peak Peak) bool {
	d := len(c.Point)
	if drop := peak.Value - c.Value; drop < 0 || drop > c.tuning.BasinDrop+float64(d)/2 {
		return false
	}
	for j, x := range c.Point {
		if gap := x - peak.Point[j]; gap*gap > c.tuning.BasinSDs*c.tuning.BasinSDs*peak.Inverse[j*d+j] {
			return false
		}
	}
	return true
}

// take accepts a trial point or shortens the step, and reports whether to go on.
func (c *climber) take(trial []float64, value float64, gradient []float64, first bool, s Settings) bool {
	gain, promised := value-c.Value, c.step*c.slope
	switch {
	case first:
		c.forget(s.Scales)
		if s.Inverse != nil {
			copy(c.Inverse, s.Inverse)
			c.fresh = false
		}
		gain = math.Inf(1)
	case !(gain >= c.tuning.Armijo*promised):
		// The top of the parabola through both values, with the known slope.
		c.step *= min(max(promised/(2*(promised-gain)), c.tuning.LeastCut), c.tuning.MostCut)
		c.failures++
		if c.failures < c.tuning.ResetAfter || c.fresh {
			return c.failures < c.tuning.MostFailures && c.step*c.slope > c.tuning.LeastPromise*s.Tolerance
		}
		c.forget(s.Scales)
		return c.aim(math.Inf(1), s)
	case !c.learn(trial, gradient):
		// Without curvature to go by, the steps must grow.
		floats.Scale(2, c.Inverse)
	}
	copy(c.Point, trial)
	copy(c.gradient, gradient)
	c.Value = value
	return !math.IsInf(value, 0) && c.aim(gain, s) && (c.slope > s.Tolerance || gain > s.Tolerance)
}

func (c *climber) forget(scales []float64) {
	clear(c.Inverse)
	for j, scale := range scales {
		c.Inverse[j*len(scales)+j] = scale * scale
	}
	c.fresh = true
}

// aim takes the quasi-Newton direction, with a step that promises no more than several times the last gain.
func (c *climber) aim(gain float64, s Settings) bool {
	longest := 0.0
	for j, scale := range s.Scales {
		c.direction[j] = floats.Dot(c.Inverse[j*len(s.Scales):][:len(s.Scales)], c.gradient)
		longest = max(longest, math.Abs(c.direction[j])/scale)
	}
	if c.failures > 0 || c.reach == 0 {
		c.reach = c.tuning.FirstReach
	}
	c.failures = 0
	c.slope = floats.Dot(c.direction, c.gradient)
	c.step = min(1, c.tuning.MostPromise*max(gain, s.Tolerance)/c.slope)
	if c.step*longest > c.reach {
		c.step = c.reach / longest
		c.reach *= c.tuning.ReachGrowth
	}
	return c.slope > 0 && c.step > 0
}

// learn is the BFGS update. It reports false if the function curved the wrong way.
func (c *climber) learn(point, gradient []float64) bool {
	d, moved, turned, image := len(point), c.direction, c.gradient, c.spare
	floats.SubTo(moved, point, c.Point)
	floats.Sub(turned, gradient)
	curvature := floats.Dot(moved, turned)
	if !(curvature > c.tuning.LeastCurvature*c.step*c.slope) {
		return false
	}
	for j := range image {
		image[j] = floats.Dot(c.Inverse[j*d:][:d], turned)
	}
	weight := (1 + floats.Dot(image, turned)/curvature) / curvature
	for j := range image {
		floats.AddScaled(c.Inverse[j*d:][:d], weight*moved[j]-image[j]/curvature, moved)
		floats.AddScaled(c.Inverse[j*d:][:d], -moved[j]/curvature, image)
	}
	c.fresh = false
	return true
}

// ByDifferences makes a Function of values alone, by forward differences.
func (t Tuning) ByDifferences(values func(points smc.Block, values []float64) error, scales []float64) Function {
	var shifted smc.Block
	var all []float64
	return func(points smc.Block, at []float64, gradient smc.Block) error {
		d, n := len(points), len(at)
		if shifted.Len() < (d+1)*n {
			shifted, all = smc.NewBlock(d, (d+1)*n), make([]float64, (d+1)*n)
		}
		for j, column := range points {
			for k := range d + 1 {
				copy(shifted[j][k*n:], column[:n])
			}
			for i, x := range column[:n] {
				shifted[j][(j+1)*n+i] += t.DifferenceScale*min(scales[j], 1) + t.DifferenceSize*math.Abs(x)
			}
		}
		if err := values(shifted.Window(nil, 0, (d+1)*n), all[:(d+1)*n]); err != nil {
			return err
		}
		copy(at, all)
		for j, column := range gradient {
			for i := range at {
				column[i] = (all[(j+1)*n+i] - all[i]) / (shifted[j][(j+1)*n+i] - shifted[j][i])
			}
		}
		return nil
	}
}
