package petab

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/model"
)

// An observable has its formulas as text until its placeholders have values.
type observable struct {
	id           string
	value, noise cell
	// placeholders has those of observableParameters, which number ofValue, and then of noiseParameters.
	placeholders []string
	ofValue      int
	// family is normal or laplace. unit is 0 on the linear scale, and else the logarithm of the base.
	family string
	unit   float64
}

const maxPlaceholders = 100

func (r *reader) readObservables() {
	var all []*observable
	for _, w := range r.rows("observable_files", "observableId", "observableFormula", "noiseFormula") {
		o := &observable{id: r.id(w.get("observableId")), value: w.get("observableFormula"), noise: w.get("noiseFormula")}
		if r.observables[o.id] != nil {
			r.refuse(w.get("observableId"), "%s stands twice", o.id)
		}
		r.document.Reserve(o.id)
		r.readPlaceholders(o, w)
		if r.version == 1 {
			o.family = r.choice(w.get("noiseDistribution"), "normal", "laplace")
			o.unit = map[string]float64{"log": 1, "log10": math.Ln10}[r.choice(w.get("observableTransformation"), "lin", "log", "log10")]
		} else if family, onLogScale := strings.CutPrefix(r.choice(w.get("noiseDistribution"), "normal", "laplace", "log-normal", "log-laplace"), "log-"); onLogScale {
			o.family, o.unit = family, 1
		} else {
			o.family = family
		}
		r.observables[o.id] = o
		all = append(all, o)
	}
	for _, o := range all {
		r.law(o, slices.Repeat([]tree{expr.Value(1)}, len(o.placeholders)))
	}
}

var placeholder = regexp.MustCompile(`\b(observable|noise)Parameter(\d+)_(\w+)`)

func (r *reader) readPlaceholders(o *observable, w row) {
	for _, kind := range []string{"observable", "noise"} {
		o.ofValue = len(o.placeholders)
		for _, c := range w.get(kind + "Placeholders").list() {
			o.placeholders = append(o.placeholders, r.id(c))
		}
		for _, match := range placeholder.FindAllStringSubmatch(o.value.text+" "+o.noise.text, -1) {
			n, _ := strconv.Atoi(match[2])
			for r.version == 1 && match[1] == kind && match[3] == o.id && len(o.placeholders)-o.ofValue < min(n, maxPlaceholders) {
				o.placeholders = append(o.placeholders, fmt.Sprintf("%sParameter%d_%s", kind, len(o.placeholders)-o.ofValue+1, o.id))
			}
		}
	}
}

// law returns the call of the measurements' family, given the placeholders' values.
func (r *reader) law(o *observable, values []tree) tree {
	var open []*observable
	var own func(id string) tree
	written := map[string]tree{}
	valueOf := func(other *observable) tree {
		if slices.Contains(open, other) {
			r.refuse(other.value, "the observable %s depends on itself", other.id)
			return expr.Value(1)
		}
		if written[other.id] == nil {
			open = append(open, other)
			written[other.id] = r.formula(other.value, own)
			open = open[:len(open)-1]
		}
		return written[other.id]
	}
	own = func(id string) tree {
		if i := slices.Index(o.placeholders, id); i >= 0 {
			return values[i]
		}
		_, known := r.nameOf(id)
		if !known && r.observables[id] != nil {
			return valueOf(r.observables[id])
		}
		if n := len(open); !known && n > 0 && slices.Contains(open[n-1].placeholders, id) {
			r.refuse(o.value, "it reads the observable %s, whose placeholder %s has no value in the measurements of %s", open[n-1].id, id, o.id)
		}
		return nil
	}
	centre, noise := valueOf(o), r.formula(o.noise, own)
	if x := noise.Value; noise.Kind == expr.Number && !(x > 0) && !slices.Contains(values, noise) {
		r.refuse(o.noise, "the size of the noise must be positive, not %g", x)
	}
	if o.unit == 0 {
		return expr.Apply(o.family, centre, noise)
	}
	return expr.Apply("log"+o.family, expr.Apply("log", centre), sbml.Product(noise, expr.Value(o.unit)))
}

// Centre returns the observable's own formula within an observation that a problem has made.
func Centre(o model.Observation) *expr.Tree {
	if strings.HasPrefix(o.Family, "log") {
		return o.Args[0].Args[0]
	}
	return o.Args[0]
}
