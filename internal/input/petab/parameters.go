package petab

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/model"
)

// A parameter is a row of the parameter table.
type parameter struct {
	sbml.Place
	model.Variable
}

func (r *reader) readParameters() {
	for _, w := range r.rows("parameter_file parameter_files", "parameterId", "estimate") {
		id := w.get("parameterId")
		name, inModel := r.nameOf(r.id(id))
		if !inModel {
			name = r.document.Reserve(id.text)
		}
		switch {
		case r.inTable[name]:
			r.refuse(id, "%s stands twice", id.text)
		case r.document.IsComputed(name):
			r.refuse(id, "an assignment rule gives %s at all times, so it cannot be a parameter", id.text)
		}
		v := model.Variable{Name: name}
		if r.isEstimated(w) && !r.Nominal {
			v.Prior = r.prior(w)
		} else {
			v.Value = r.finite(w.get("nominalValue"))
		}
		r.inTable[name] = true
		r.parameters = append(r.parameters, parameter{w.Place, v})
	}
}

func (r *reader) isEstimated(w row) bool {
	estimate := w.get("estimate")
	estimated := slices.Contains([]string{"1", "1.0", "true"}, strings.ToLower(estimate.text))
	if !estimated && !slices.Contains([]string{"0", "0.0", "false"}, strings.ToLower(estimate.text)) {
		r.refuse(estimate, "expected 1 or 0 (true or false), not %.60q", estimate.text)
	}
	return estimated
}

// prior returns a row's prior, cut at its bounds. Its numbers are checked only once it is known
// that no run file replaces it.
func (r *reader) prior(w row) *model.Prior {
	lower, upper := r.number(w.get("lowerBound")), r.number(w.get("upperBound"))
	if !(lower < upper) {
		r.refuse(w.get("upperBound"), "%g is not above the lower bound, %g; to fix a parameter, do not estimate it", upper, lower)
	}
	priorOf := r.priorOfVersion2
	if r.version == 1 {
		priorOf = r.priorOfVersion1
	}
	family, args := priorOf(w)
	if args == nil {
		args = []float64{lower, upper}
		if math.IsInf(upper-lower, 0) || family == "loguniform" && lower <= 0 {
			r.refuse(w.get("lowerBound"), "with no prior the parameter is uniform between its bounds on its own scale, and %g to %g allow no such prior; narrow them, or give one", lower, upper)
		}
	}
	call := expr.Apply(family)
	for _, arg := range args {
		call.Args = append(call.Args, expr.Value(arg))
	}
	call.Args = append(call.Args, &expr.Tree{Kind: expr.Number, Value: lower, Keyword: "lower"}, &expr.Tree{Kind: expr.Number, Value: upper, Keyword: "upper"})
	prior, err := model.NewPrior(call)
	if err != nil {
		r.err = cmp.Or(r.err, w.Mistakef("%v", err))
	}
	return prior
}

// arguments returns those of a prior, which takes n.
func (r *reader) arguments(c cell, n int) []float64 {
	args, items := make([]float64, n), c.list()
	if len(items) != n {
		r.refuse(c, "the prior takes %s, separated by semicolons, not %.60q", sbml.Count(n, "number"), c.text)
		return args
	}
	for i, item := range items {
		args[i] = r.finite(item)
	}
	return args
}

// priorOfVersion1 returns no arguments for a prior that is flat between the bounds.
func (r *reader) priorOfVersion1(w row) (family string, args []float64) {
	if scale := w.get("parameterScale"); scale.isEmpty() {
		r.refuse(scale, "expected lin, log or log10")
	}
	unit := map[string]float64{"log": 1, "log10": math.Ln10}[r.choice(w.get("parameterScale"), "lin", "log", "log10")]
	kind := r.choice(w.get("objectivePriorType"), "parameterScaleUniform", "parameterScaleNormal", "parameterScaleLaplace", "uniform", "normal", "laplace", "logNormal", "logLaplace")
	family, onScale := strings.CutPrefix(strings.ToLower(kind), "parameterscale")
	if given := w.get("objectivePriorParameters"); family != "uniform" || !given.isEmpty() {
		args = r.arguments(given, 2)
	}
	if !onScale || unit == 0 {
		return family, args
	}
	for i := range args {
		args[i] *= unit
		if family == "uniform" {
			args[i] = math.Exp(args[i])
		}
	}
	return "log" + family, args
}

// priorOfVersion2 does the same. That version's gamma and exponential have a scale and not a rate.
func (r *reader) priorOfVersion2(w row) (family string, args []float64) {
	kind := r.choice(w.get("priorDistribution"), "uniform", "cauchy", "chisquare", "exponential", "gamma", "laplace", "log-laplace", "log-normal", "log-uniform", "normal", "rayleigh")
	switch given := w.get("priorParameters"); {
	case kind == "uniform" && given.isEmpty():
		return kind, nil
	case kind == "chisquare":
		return "gamma", []float64{r.arguments(given, 1)[0] / 2, 0.5}
	case kind == "exponential":
		return kind, []float64{1 / r.arguments(given, 1)[0]}
	case kind == "rayleigh":
		return kind, r.arguments(given, 1)
	default:
		args = r.arguments(given, 2)
		if kind == "gamma" {
			args[1] = 1 / args[1]
		}
		return strings.ReplaceAll(kind, "-", ""), args
	}
}
