package smc

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"
)

// A Prior is a normalised distribution of one number. Its constructors take
// Stan's arguments and never fail: Err reports bad ones, and a filter refuses
// such a prior.
type Prior struct {
	call         string
	law          law
	shape        func(float64) float64
	constant     float64
	lower, upper float64
	// cutBelow and cutAbove mark the bounds that Truncated has set.
	cutBelow, cutAbove bool
	logScale           bool
	// The untruncated law has probability below under lower, and mass between
	// the bounds.
	below, mass, logMass float64
	err                  error
}

type law interface {
	LogProb(x float64) float64
	CDF(x float64) float64
	Quantile(p float64) float64
}

// newPrior takes the family's rule for its arguments, and whether they meet it.
func newPrior(family string, args []float64, rule string, met bool, lower, upper float64) *Prior {
	words, finite := make([]string, len(args)), true
	for i, a := range args {
		words[i], finite = formatNumber(a), finite && a-a == 0
	}
	p := &Prior{call: family + "(" + strings.Join(words, ", "), lower: lower, upper: upper, mass: 1}
	p.require("finite arguments", finite)
	p.require(rule, met)
	return p
}

func (p *Prior) require(rule string, met bool) {
	if !met && p.err == nil {
		p.err = fmt.Errorf("%s needs %s", p, rule)
	}
}

// following gives the prior its law. shape is the log density but for a constant,
// which is taken once, at a typical value, and not at every call as gonum would.
func (p *Prior) following(l law, typical float64, shape func(float64) float64) *Prior {
	p.law, p.shape = l, shape
	if p.err == nil {
		p.constant = l.LogProb(typical) - shape(typical)
	}
	return p
}

// Truncated returns the prior restricted to [lower, upper] and normalised
// again. An infinite bound leaves that side as it is.
func (p *Prior) Truncated(lower, upper float64) *Prior {
	q := *p
	if p.Err() != nil || lower <= p.lower && upper >= p.upper {
		return &q
	}
	q.lower, q.upper = max(lower, p.lower), min(upper, p.upper)
	q.cutBelow, q.cutAbove = p.cutBelow || q.lower > p.lower, p.cutAbove || q.upper < p.upper
	if !(q.lower < q.upper) {
		q.err = fmt.Errorf("the bounds %g and %g leave nothing of %s", lower, upper, p)
		return &q
	}
	q.below = q.cdf(q.lower)
	q.mass = q.cdf(q.upper) - q.below
	q.logMass = math.Log(q.mass)
	// The difference of two CDFs is good to about 1e-16 of the larger.
	if !(q.mass > 1e-10*(q.below+q.mass)) {
		q.err = fmt.Errorf("the bounds %g and %g leave almost no probability of %s; choose a prior that lies between them", lower, upper, p)
	}
	return &q
}

func (p *Prior) cdf(x float64) float64 {
	if math.IsInf(x, 0) {
		return max(math.Copysign(1, x), 0)
	}
	return p.law.CDF(x)
}

// Err reports what is wrong with the prior's arguments, if anything.
func (p *Prior) Err() error {
	if p.err == nil && p.law == nil {
		return errors.New("the prior is empty; make it with a constructor such as smc.Normal")
	}
	return p.err
}

// Support returns the bounds, which are infinite where there is none.
func (p *Prior) Support() (lower, upper float64) { return p.lower, p.upper }

// Chosen reports which bounds are a choice, as those of a uniform or truncated
// prior are, and not the family's own, as zero is for a gamma prior.
func (p *Prior) Chosen() (lower, upper bool) {
	_, uniform := p.law.(distuv.Uniform)
	return p.cutBelow || uniform || p.logScale, p.cutAbove || uniform || p.logScale
}

// LogDensity returns the log of the normalised density at x.
func (p *Prior) LogDensity(x float64) float64 {
	if !(x >= p.lower && x <= p.upper) {
		return math.Inf(-1)
	}
	return p.shape(x) + p.constant - p.logMass
}

// Quantile returns the value below which the prior has probability u.
func (p *Prior) Quantile(u float64) float64 {
	x := p.law.Quantile(min(max(p.below+u*p.mass, 0), 1-0x1p-53))
	return min(max(x, p.lower), p.upper)
}

// Transform returns the map from the real line onto the support.
func (p *Prior) Transform() Transform {
	if p.logScale {
		return Transform{Lower: math.Log(p.lower), Upper: math.Log(p.upper), Log: true}
	}
	return Transform{Lower: p.lower, Upper: p.upper}
}

// String writes the prior as a run file would.
func (p *Prior) String() string {
	s := p.call
	if p.cutBelow {
		s += ", lower=" + formatNumber(p.lower)
	}
	if p.cutAbove {
		s += ", upper=" + formatNumber(p.upper)
	}
	return s + ")"
}

func formatNumber(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
