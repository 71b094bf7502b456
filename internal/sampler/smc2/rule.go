package smc2

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/smc"
)

// Some parameters need far larger filters than others, as where the noise of the observations is
// small. With one size for all, such a tail is seldom entered and slowly left. A likelihood is unbiased
// for any size, so the size may be any fixed function of the parameters.

// A sizeRule gives the log of a filter's size, less that of the typical one. It has ruleTerms numbers for each unknown.
type sizeRule []float64

// The numbers of one unknown: its centre and scale, and the coefficients of its standardised value and of the square of that less one.
const (
	ruleCentre = iota
	ruleScale
	ruleLinear
	ruleSquare
	ruleTerms
)

// fitRule regresses the log variance of the filters' weights on equally weighted points, by ridge regression.
func (t *Tuning) fitRule(z smc.Block, variances []float64) sizeRule {
	d, n := len(z), z.Len()
	rule, design, logs := make(sizeRule, ruleTerms*d), mat.NewDense(n+2*d, 2*d+1, nil), mat.NewVecDense(n+2*d, nil)
	for j, column := range z {
		terms := rule[ruleTerms*j:]
		terms[ruleCentre], terms[ruleScale] = stat.MeanStdDev(column, nil)
		for i, x := range column {
			linear, square := t.features(terms, x)
			design.Set(i, 2*j, linear)
			design.Set(i, 2*j+1, square)
		}
		design.Set(n+2*j, 2*j, t.RuleRidge)
		design.Set(n+2*j+1, 2*j+1, t.RuleRidge)
	}
	for i, variance := range variances {
		design.Set(i, 2*d, 1)
		logs.SetVec(i, math.Log(variance+t.RuleFloor))
	}
	var fitted mat.VecDense
	if err := fitted.SolveVec(design, logs); err != nil || math.IsNaN(mat.Sum(&fitted)) {
		return nil
	}
	for j := range d {
		terms := rule[ruleTerms*j:]
		terms[ruleLinear], terms[ruleSquare] = fitted.AtVec(2*j), fitted.AtVec(2*j+1)
	}
	return rule
}

// features returns the regressors of one unknown. The square goes on as a straight line beyond the cloud.
func (t *Tuning) features(terms []float64, z float64) (linear, square float64) {
	linear = (z - terms[ruleCentre]) / terms[ruleScale]
	inside := min(math.Abs(linear), t.RuleEdge)
	return linear, inside*(2*math.Abs(linear)-inside) - 1
}

// sizes returns those of the filters of n points: the typical one, halved once or doubled a few times.
func (e *estimator) sizes(z smc.Block, n int) []int {
	t := e.tuning
	mostDoublings := t.ScoutDoublings
	if e.isCalibrated() {
		mostDoublings = t.ExactDoublings
	}
	sizes := slices.Repeat([]int{e.bank.Size}, n)
	for i := range sizes {
		logRatio := 0.0
		for j := range len(e.rule) / ruleTerms {
			terms := e.rule[ruleTerms*j:]
			linear, square := t.features(terms, z[j][i])
			logRatio += terms[ruleLinear]*linear + terms[ruleSquare]*square
		}
		if math.Abs(logRatio) > 0 {
			doublings := min(max(math.Round(t.RuleSteepness*logRatio/math.Ln2), -1), mostDoublings)
			sizes[i] = min(max(int(math.Ldexp(float64(e.bank.Size), int(doublings))), t.SizeStep), e.settings.MaxStateParticles)
		}
	}
	return sizes
}
