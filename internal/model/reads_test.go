package model

import "testing"

// The run-file reader's tests check Reads against perturbed fits, in which no prior plays a part.
func TestReadsFollowsPriors(t *testing.T) {
	prior := func(text string) *Prior { return must(NewPrior(parse(text))) }
	m := &Model{
		Equations: must(NewEquations(formulas("x", "ifelse(treated, drug*u, 0) - k*x"), nil, nil, nil)),
		Parameters: []Variable{
			{Name: "mean"}, {Name: "bound"}, {Name: "spread"}, {Name: "start"}, {Name: "drift"}, {Name: "unread"},
			{Name: "k", Level: PerGroup, Prior: prior("normal(mean, 1, lower=bound)")},
			{Name: "drug", Level: PerGroup, Prior: prior("halfnormal(spread)")},
		},
		Initial:    []Variable{{Name: "x", Prior: prior("normal(start, 1)")}},
		Inputs:     []Input{{Name: "u", First: prior("normal(0, 1)"), Next: prior("normal(previous, drift)")}},
		Derived:    formulas("twice", "2*unread"),
		Covariates: []string{"treated"},
		Groups:     []Group{{Label: "control", Covariates: []float64{0}}, {Label: "treated", Covariates: []float64{1}}},
	}
	equal(t, m.Reads(0), "[mean bound start k]")
	equal(t, m.Reads(1), "[mean bound spread start drift k drug]")
}

func TestReadsIsTheSameOnceLowered(t *testing.T) {
	m := conditioned()
	low := must(m.Lower())
	for g, want := range []string{"[q]", "[p]", "[]", "[p q]"} {
		equal(t, m.Reads(g), want)
		equal(t, low.Reads(g), want)
	}
}

func TestReadsLooksAtBothSidesOfWhatIsHeld(t *testing.T) {
	m := &Model{
		Equations:  must(NewEquations(formulas("x", "ifelse(on, a, b) - x"), nil, nil, nil)),
		Parameters: []Variable{{Name: "a"}, {Name: "b"}, {Name: "switch"}},
		Covariates: []string{"on"},
		Groups:     []Group{{Label: "g", Covariates: []float64{1}}},
	}
	equal(t, m.Reads(0), "[a]")
	for held, want := range map[string]string{"on": "[a]", "1 - on": "[a b]", "switch": "[a b switch]"} {
		m.Equilibrate = &Equilibrium{Held: formulas("on", held)}
		equal(t, m.Reads(0), want)
	}
}
