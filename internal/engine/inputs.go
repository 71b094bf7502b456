package engine

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// mostKnots bounds the values of one estimated input.
const mostKnots = 1000

// An input is known, estimated, or a covariate, which never changes.
type input struct {
	smc.Input
	// first is the place in Free of an estimated input's first value, and otherwise −1.
	first int
}

func (p *Plan) inputIndex(name string) int {
	return slices.IndexFunc(p.inputs, func(in input) bool { return in.Name == name })
}

// readInputs takes their names and kinds. Each course has its own values.
func (p *Plan) readInputs() {
	for _, given := range p.Problem.Inputs {
		at := path("inputs", given.Name)
		if !p.claim(at, given.Name) {
			continue
		}
		in := input{smc.Input{Name: given.Name, Times: []float64{0}, Values: []float64{0}, Linear: given.Linear}, -1}
		if given.First != "" {
			in = p.estimateInput(at, given)
		}
		p.inputs = append(p.inputs, in)
	}
	for i, name := range p.Problem.Covariates {
		if slices.Contains(p.Problem.Covariates[:i], name) || p.inputIndex(name) >= 0 {
			p.fault(path("covariates"), "%s is already a covariate or an input", name)
		} else if err := model.CheckName(name); err != nil {
			p.fault(path("covariates"), "%v", err)
		}
		p.inputs = append(p.inputs, input{smc.Input{Name: name, Times: []float64{0}, Values: []float64{0}}, -1})
	}
	p.Estimated = len(p.Free)
}

// estimateInput makes an unknown of each of an input's values.
func (p *Plan) estimateInput(at []string, given smc.Input) input {
	given.Values = make([]float64, len(given.Times))
	err := checkInput(given)
	switch {
	case len(given.Times) > mostKnots:
		err = fmt.Errorf("an estimated input may have up to %d times, not %d", mostKnots, len(given.Times))
	case len(given.Times) > 1 && given.Next == "":
		err = errors.New("next is missing: give the prior of each later value, such as normal(previous, 0.1)")
	}
	if err != nil {
		p.fault(at, "%v", err)
		given.Times, given.Values = []float64{-math.MaxFloat64}, []float64{0}
	}
	in := input{given, len(p.Free)}
	for k := range given.Times {
		name := Indexed(given.Name, strconv.Itoa(k+1))
		if k == 0 {
			p.Free = append(p.Free, p.newFree(append(at, "first"), name, nil, given.First))
			continue
		}
		free := p.Free[len(p.Free)-1]
		if k == 1 {
			free = p.newFree(append(at, "next"), name, nil, given.Next)
		}
		step := *free.prior
		step.previous, step.gap = len(p.Free)-1, given.Times[k]-given.Times[k-1]
		free.Name, free.prior = name, &step
		p.Free = append(p.Free, free)
	}
	return in
}

// Indexed names one of a set of quantities.
func Indexed(name, index string) string { return name + "[" + index + "]" }

func checkInput(input smc.Input) error {
	if len(input.Times) == 0 || len(input.Times) != len(input.Values) {
		return fmt.Errorf("an input needs a value for each time, and at least one; there are %d times and %d values", len(input.Times), len(input.Values))
	}
	for i, t := range input.Times {
		if !isFinite(t) || !isFinite(input.Values[i]) {
			return fmt.Errorf("entry %d is not a finite number", i+1)
		}
		if i > 0 && t <= input.Times[i-1] {
			return fmt.Errorf("the times must increase, but %g follows %g", t, input.Times[i-1])
		}
	}
	return nil
}

// fillInputs gives the course its values of the inputs and covariates.
func (p *Plan) fillInputs(group smc.Group) {
	p.inputs = slices.Clone(p.inputs)
	firstCovariate := len(p.inputs) - len(p.Problem.Covariates)
	for i := range p.inputs[:firstCovariate] {
		in := &p.inputs[i]
		if in.first < 0 {
			all := slices.Concat(group.Inputs, p.Problem.Inputs)
			given := all[slices.IndexFunc(all, func(other smc.Input) bool { return other.Name == in.Name })]
			if err := checkInput(given); err != nil {
				p.faultHere(path("inputs", in.Name), "%v", err)
				in.Times = []float64{-math.MaxFloat64}
				continue
			}
			in.Times, in.Values, in.ByRow = given.Times, given.Values, given.ByRow
		}
		for k, t := range in.Times {
			if in.Linear || k > 0 && (in.first >= 0 || in.Values[k] != in.Values[k-1]) {
				p.breakpoints = append(p.breakpoints, t)
			}
		}
	}
	for i, name := range p.Problem.Covariates {
		if i >= len(group.Covariates) || !isFinite(group.Covariates[i]) {
			p.faultHere(path("covariates"), "the covariate %s has no value", name)
		} else {
			p.inputs[firstCovariate+i].Values = group.Covariates[i : i+1]
		}
	}
}

// checkInputs holds each input to where it is read: along the whole path, or only at
// the cells whose law has it.
func (p *Plan) checkInputs() {
	for _, in := range p.inputs[:len(p.inputs)-len(p.Problem.Covariates)] {
		at, first := path("inputs", in.Name), in.Times[0]
		switch needed := p.firstRead(in.Name); {
		case in.ByRow != nil && (p.onPath[in.Name] || len(in.ByRow) != len(p.Data.Times)):
			p.faultHere(at, "the input %s differs between rows of one time, which it may do only if nothing but observe reads it", in.Name)
		case first > needed && p.onPath[in.Name]:
			p.faultHere(at, "the input %s has no value from t0 = %g to %g; give it one at t0 or earlier", in.Name, p.T0, first)
		case first > needed:
			p.faultHere(at, "the input %s has no value for the observation at t = %g", in.Name, needed)
		}
		p.byRow = p.byRow || in.ByRow != nil
	}
}

// warnOfEarlyInputs names the values of estimated inputs that no path reaches.
func (p *Plan) warnOfEarlyInputs() {
	start := math.Inf(1)
	for _, q := range p.Groups {
		start = min(start, q.T0)
	}
	for _, in := range p.inputs {
		if unread, _, _ := in.locate(start); in.first >= 0 && unread > 0 {
			p.warn("input-before-start", "%d of the %d values of %s end before t0, so no data bear on them; move its times to those of the data", unread, len(in.Times), in.Name)
		}
	}
}

// DiffersByRow reports an input that differs between rows of one time, in any group.
func (p *Plan) DiffersByRow() bool {
	return slices.ContainsFunc(p.Groups, func(q *Plan) bool { return q.byRow })
}

func (p *Plan) firstRead(name string) float64 {
	if p.onPath[name] {
		return p.T0
	}
	for step, t := range p.Times {
		if slices.ContainsFunc(p.Cells(step), func(c Cell) bool { return p.Columns[c.Column].reads[name] }) {
			return t
		}
	}
	return math.Inf(1)
}

// Covers checks that every input is known up to a time. A constant one holds its last
// value for ever, and an estimated one goes on in a forecast.
func (p *Plan) Covers(end float64) error {
	var mistakes []error
	for _, in := range p.inputs {
		last := in.Times[len(in.Times)-1]
		if in.Linear && last < end && (in.first < 0 || end <= p.lastTime()) {
			mistakes = append(mistakes, smc.Mistakef(path("inputs", in.Name),
				"%sthe linear input %s has no value from t = %g to %g; give it one at %[4]g or later", p.inGroup(), in.Name, last, end))
		}
	}
	return errors.Join(mistakes...)
}

// locate returns the last of an input's times up to t, the share of the way to the next
// that a linear input has gone, and the slope of that share.
func (in *input) locate(t float64) (i int, share, slope float64) {
	i = max(sort.Search(len(in.Times), func(i int) bool { return in.Times[i] > t })-1, 0)
	if !in.Linear || i == len(in.Times)-1 || t < in.Times[0] {
		return i, 0, 0
	}
	gap := in.Times[i+1] - in.Times[i]
	return i, (t - in.Times[i]) / gap, 1 / gap
}

// at returns a known input's value at t, and its slope just after.
func (in *input) at(t float64) (value, slope float64) {
	i, _, moves := in.locate(t)
	if moves == 0 {
		return in.Values[i], 0
	}
	slope = (in.Values[i+1] - in.Values[i]) / (in.Times[i+1] - in.Times[i])
	return in.Values[i] + slope*(t-in.Times[i]), slope
}

// sample writes each particle's value of an input at t, and its slope unless that is nil.
func (in *input) sample(values, slopes []float64, t float64, theta smc.Block) {
	if in.first < 0 {
		value, slope := in.at(t)
		vec.Fill(values, value)
		vec.Fill(slopes, slope)
		return
	}
	k, share, moves := in.locate(t)
	from, to := theta[in.first+k], theta[in.first+min(k+1, len(in.Times)-1)]
	for i := range values {
		values[i] = from[i] + share*(to[i]-from[i])
	}
	for i := range slopes {
		slopes[i] = moves * (to[i] - from[i])
	}
}

// Clock appends to dst the time, and then each input's value. For an estimated input
// it has the weight of each of its unknowns.
func (p *Plan) Clock(dst []float64, t float64) []float64 { return p.clockAt(dst, t, -1) }

// CellClock is Clock for one cell, in whose row an input may have a value of its own.
func (p *Plan) CellClock(dst []float64, step int, cell Cell) []float64 {
	return p.clockAt(dst, p.Times[step], cell.Row)
}

func (p *Plan) clockAt(dst []float64, t float64, row int) []float64 {
	dst = append(dst, t)
	for i := range p.inputs {
		switch in := &p.inputs[i]; {
		case in.first >= 0:
			k, share, _ := in.locate(t)
			k, dst = k+len(dst), append(dst, in.Values...)
			if dst[k] = 1 - share; share > 0 {
				dst[k+1] = share
			}
		case row >= 0 && in.ByRow != nil && !math.IsNaN(in.ByRow[row]):
			dst = append(dst, in.ByRow[row])
		default:
			value, _ := in.at(t)
			dst = append(dst, value)
		}
	}
	return dst
}

// inputNodes reads each input from the nodes of a clock.
func (p *Plan) inputNodes(theta, clock nodes) (values nodes) {
	rest := clock[1:]
	for _, in := range p.inputs {
		if in.first < 0 {
			values, rest = append(values, rest[0]), rest[1:]
			continue
		}
		sum := clock[0].Graph().Const(0)
		for k := range in.Times {
			sum = sum.Add(rest[k].Mul(theta[in.first+k]))
		}
		values, rest = append(values, sum), rest[len(in.Times):]
	}
	return values
}

// ExtendInputs returns the inputs with each estimated one carried on at its last spacing:
// a constant one changes at the further times from the end of the data up to another time.
func ExtendInputs(inputs []smc.Input, dataEnd, to float64) []smc.Input {
	inputs = slices.Clone(inputs)
	for i := range inputs {
		in, n := &inputs[i], len(inputs[i].Times)
		if in.First == "" || n < 2 {
			continue
		}
		last, gap := in.Times[n-1], in.Times[n-1]-in.Times[n-2]
		in.Times = slices.Clone(in.Times)
		for k := max(math.Ceil((dataEnd-last)/gap-1e-9), 1); len(in.Times) <= mostKnots; k++ {
			if last+k*gap >= to && (!in.Linear || in.Times[len(in.Times)-1] >= to) {
				break
			}
			in.Times = append(in.Times, last+k*gap)
		}
	}
	return inputs
}
