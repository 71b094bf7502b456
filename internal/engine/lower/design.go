package lower

import (
	"math"
	"slices"
	"sort"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// WithBlankData puts one value in every cell of the given series. With times, each group has a row at
// each of them. Without, it keeps its rows, and its empty cells stay empty.
func WithBlankData(m *model.Model, series []string, times []float64, value float64) *model.Model {
	blank := *m
	blank.Groups = slices.Clone(m.Groups)
	if times != nil {
		blank.Inputs = withoutRows(m.Inputs)
	}
	for i, old := range m.Groups {
		g := &blank.Groups[i]
		g.Data = smc.Data{Times: old.Data.Times}
		if times != nil {
			g.Data.Times, g.Doses, g.Inputs = slices.Clone(times), slices.Clone(old.Doses), withoutRows(old.Inputs)
			for k, dose := range g.Doses {
				g.Doses[k].Row = sort.Search(len(times), func(row int) bool { return times[row] > dose.Time })
			}
		}
		for _, name := range series {
			values := slices.Repeat([]float64{value}, len(g.Data.Times))
			if times == nil {
				own := slices.IndexFunc(old.Data.Series, func(s smc.Series) bool { return s.Name == name })
				if own < 0 {
					continue
				}
				for row := range values {
					values[row] += 0 * old.Data.Series[own].Values[row]
				}
			}
			g.Data.Series = append(g.Data.Series, smc.Series{Name: name, Values: values})
		}
	}
	return &blank
}

func withoutRows(inputs []model.Input) []model.Input {
	inputs = slices.Clone(inputs)
	for i := range inputs {
		inputs[i].ByRow = nil
	}
	return inputs
}

// WithTruth gives fixed parameters and initial states (init_x) their true values. The unknowns stay
// the same, but the initial ones get a prior that needs no data.
func WithTruth(m *model.Model, t *symbol.Table, truth map[string]float64) *model.Model {
	known := *m
	known.Parameters, known.Initial = slices.Clone(m.Parameters), slices.Clone(m.Initial)
	for i, v := range m.Parameters {
		if value, given := truth[v.Name]; given && v.Level == model.Shared {
			known.Parameters[i].Value = value
		}
	}
	free := t.FreeNames()[t.Estimated:]
	for _, state := range t.States {
		name, initial := "init_"+state, model.Variable{Name: state}
		switch value, given := truth[name]; {
		case slices.Contains(free, name):
			initial.Prior = model.StandInPrior()
		case given && t.Meanings[name] != symbol.Parameter:
			initial.Formula = expr.Value(value)
		default:
			continue
		}
		known.Initial = append(slices.DeleteFunc(known.Initial, func(v model.Variable) bool { return v.Name == state }), initial)
	}
	return &known
}

// ExtendInputs carries each estimated input on at its last spacing. A constant one then changes at
// the further times from the end of the data up to another time.
func ExtendInputs(inputs []model.Input, dataEnd, to float64) []model.Input {
	inputs = slices.Clone(inputs)
	for i := range inputs {
		in, n := &inputs[i], len(inputs[i].Times)
		if in.First == nil || n < 2 {
			continue
		}
		last, gap := in.Times[n-1], in.Times[n-1]-in.Times[n-2]
		in.Times = slices.Clone(in.Times)
		for k := max(math.Ceil((dataEnd-last)/gap-1e-9), 1); len(in.Times) <= signal.MostKnots; k++ {
			if last+k*gap >= to && (!in.Linear || in.Times[len(in.Times)-1] >= to) {
				break
			}
			in.Times = append(in.Times, last+k*gap)
		}
	}
	return inputs
}
