package sbml_test

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/sbml"
)

func TestModelsFollowTheirClosedForms(t *testing.T) {
	k, x, decayed := parameter("k", 0.5, true), parameter("x", 1, false), math.Exp(-1)
	a, b, firstOrder := species("A", `initialConcentration="3"`), species("B", `initialAmount="0"`), conversion("", "{(times cell k A)}")
	growing, clock := `<compartment id="cell" size="2" constant="false"/>`, `<rateRule variable="x">{1}</rateRule>`
	for _, c := range []struct {
		name            string
		elements        []string
		settings, shown string
		want            float64
	}{
		{"concentrations", []string{cell, a, b, k, firstOrder}, "", "B", 6 * (1 - decayed)},
		{"a reaction's rate", []string{cell, a, b, k, firstOrder}, "", "R", 3 * decayed},
		{"replaced values", []string{cell, a, b, k, firstOrder}, "parameters: {k: 1}\ninitial: {A: 5}", "A", 5 * math.Exp(-2)},
		{"an amount", []string{cell, species("A", `initialConcentration="3" hasOnlySubstanceUnits="true"`), b, k, conversion("", "{(times k A)}")}, "", "A", 6 * decayed},
		{"a boundary", []string{cell, species("A", `initialAmount="3" boundaryCondition="true"`), b, k, firstOrder}, "", "B", 3},
		{"a conversion factor", []string{cell, species("A", `initialConcentration="3" conversionFactor="k"`), b, k, firstOrder}, "", "A", 3 * math.Exp(-0.5)},
		{"a local parameter", []string{cell, a, b, k, conversion("", `{(times cell k A)}<listOfLocalParameters><localParameter id="k" value="2"/></listOfLocalParameters>`)}, "", "A + R_k", 3*math.Exp(-4) + 2},
		{"dilution", []string{growing, a, b, k, `<rateRule variable="cell">{1}</rateRule>`, firstOrder}, "", "A", 6 * decayed / 4},
		{"a sudden dilution", []string{growing, a, b, k, firstOrder, event("(geq time 1)", "", "cell", "8")}, "", "A", 6 * decayed / 8},
		{"a function", []string{`<functionDefinition id="f">{(lambda (bvar k) (bvar x) (minus k x))}</functionDefinition>`, k, x, `<rateRule variable="x">{(f k x)}</rateRule>`}, "", "x", 0.5 + 0.5*math.Exp(-2)},
		{"an initial assignment", []string{k, x, `<initialAssignment symbol="x">{(times 8 k)}</initialAssignment>`, clock}, "parameters: {k: 2}", "x", 18},
		{"a rate in a rule", []string{cell, a, b, k, x, `<assignmentRule variable="x">{(rateOf A)}</assignmentRule>`, firstOrder}, "", "x", -1.5 * decayed},
		{"a switch in time", []string{x, `<rateRule variable="x">{(piecewise (piece 100 (lt 1 time 1.01)) (otherwise 0))}</rateRule>`}, "", "x", 2},
		{"a sawtooth", []string{x, clock, event("(gt x 1.3)", "", "x", "0.5")}, "", "x", 0.6},
		{"a swap", []string{x, parameter("y", 7, false), clock, event("(geq time 1)", "", "x", "y", "y", "x")}, "", "10*x + y", 82},
		{"a trigger that holds at the start", []string{x, clock, event("(gt x 0)", "", "x", "5")}, "", "x", 7},
		{"a cascade", []string{x, parameter("y", 0, false), clock, event("(gt y 1)", "", "x", "0"), event("(geq time 1.5)", "", "y", "2")}, "", "x", 0.5},
	} {
		if got, err := solve(t, document(3, c.elements...), c.settings, c.shown); err != nil || !(math.Abs(got-c.want) < 1e-7) {
			t.Errorf("%s: %s is %v, want %v; %v", c.name, c.shown, got, c.want, err)
		}
	}
	local := conversion("", `{(times cell k A)}<listOfParameters><parameter id="k" value="2"/></listOfParameters>`)
	if got, err := solve(t, document(2, cell, a, b, local), "", "A"); err != nil || !(math.Abs(got-3*math.Exp(-4)) < 1e-7) {
		t.Errorf("level 2: A is %v; %v", got, err)
	}
}

func TestMathML(t *testing.T) {
	for formula, want := range map[string]float64{
		"(plus)": 0, "(times)": 1, "(minus x)": -3, "(power x 0.5)": math.Sqrt(3), "(root (degree 3) x)": math.Cbrt(3), "(log x)": math.Log10(3),
		"(log (logbase 2) x)": math.Log2(3), "(ln x)": math.Log(3), "(factorial (floor (plus x 1.5)))": 24, "(ceiling (divide x -2))": -1,
		"(rem -7.5 x)": -1.5, "(quotient -7.5 x)": -2, "(max 1 x 2)": 3, "(sec x)": 1 / math.Cos(3), "(coth x)": 1 / math.Tanh(3),
		"(arctan x)": math.Atan(3), "(arccos (divide 1 x))": math.Acos(1.0 / 3), "(arccsc x)": math.Asin(1.0 / 3), "(arcsinh x)": math.Asinh(3),
		"(arccosh x)": math.Acosh(3), "(arccoth x)": math.Atanh(1.0 / 3), "(sinh x)": math.Sinh(3), "(xor (gt x 1) (gt x 2) (gt x 0))": 1,
		"(implies (gt x 1) (not (gt x 2)))": 0, "(piecewise (piece 1 (lt x 2)) (piece 2 (or (lt x 0) (lt x 4))) (otherwise 3))": 2,
	} {
		model := document(3, parameter("x", 1, false), parameter("y", 0, false), `<rateRule variable="x">{1}</rateRule>`, `<assignmentRule variable="y">{`+formula+`}</assignmentRule>`)
		if got, err := solve(t, model, "", "y"); err != nil || !(math.Abs(got-want) < 1e-8) {
			t.Errorf("%s is %v at x = 3, want %v; %v", formula, got, want, err)
		}
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	x, y, clock := parameter("x", 1, false), parameter("y", 1, false), `<rateRule variable="x">{1}</rateRule>`
	sound := document(3, x, clock)
	doubling := []string{`<functionDefinition id="A">{(lambda (bvar x) (plus x x))}</functionDefinition>`}
	for f := 'B'; f <= 'Z'; f++ {
		doubling = append(doubling, fmt.Sprintf(`<functionDefinition id="%c">{(lambda (bvar x) (%c (%[2]c x)))}</functionDefinition>`, f, f-1))
	}
	for _, c := range [][2]string{
		{document(3, x, `<algebraicRule>{(minus x 1)}</algebraicRule>`), "m.xml:4:.*algebraicRule"},
		{document(3, x, `<rateRule variable="x">{(delay x 1)}</rateRule>`), "m.xml:4:.*delay"},
		{document(3, x, clock, event("(gt x 2)", "<delay>{1}</delay>", "x", "0")), "m.xml:5:.*delay"},
		{document(3, x, clock, event("(gt x 2)", "<priority>{1}</priority>", "x", "0")), "m.xml:5:.*priorit"},
		{document(3, cell, species("A", `initialAmount="1"`), species("B", `initialAmount="1"`), conversion(`fast="true"`, "{A}")), "m.xml:6:.*fast"},
		{strings.NewReplacer("level=", `xmlns:qual="http://www.sbml.org/sbml/level3/version1/qual/version1" qual:required="true" level=`, "<model>", "<model><qual:listOfTransitions><qual:transition/></qual:listOfTransitions>").Replace(sound), "qual"},
		{document(3, x, y, `<assignmentRule variable="x">{y}</assignmentRule>`, `<assignmentRule variable="y">{x}</assignmentRule>`), "circ|itself"},
		{document(3, `<functionDefinition id="f">{(lambda (bvar x) (f x))}</functionDefinition>`, x, `<rateRule variable="x">{(f x)}</rateRule>`), "recursive"},
		{document(3, append(doubling, x, `<rateRule variable="x">{(Z x)}</rateRule>`)...), "limit|more than"},
		{document(3, x, `<rateRule variable="x">{nothing}</rateRule>`), "m.xml:4:.*nothing"},
		{document(3, x, x, clock), "m.xml:4:.*x"},
		{document(3, x, `<rateRule variable="x">{`+strings.Repeat("(minus ", 2000)+"x"+strings.Repeat(")", 2000)+`}</rateRule>`), "deep"},
		{`<!DOCTYPE sbml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>` + sound, "entit"},
		{sound[:len(sound)/2], "m.xml:.*(ends|cut)"},
		{"<html></html>", "SBML"},
	} {
		if _, err := solve(t, c[0], "", "1"); err == nil || !regexp.MustCompile(c[1]).MatchString(err.Error()) {
			t.Errorf("want an error that matches %q, got %.300v", c[1], err)
		}
	}
}

// FuzzRead holds that any file is refused, or else becomes formulas that parse.
func FuzzRead(f *testing.F) {
	example, err := os.ReadFile("../../../configs/enzyme/model.xml")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(example)
	f.Add([]byte(document(3, `<functionDefinition id="f">{(lambda (bvar x) (root (degree 3) x))}</functionDefinition>`, `<compartment id="cell" size="2" constant="false"/>`,
		species("A", `initialAmount="1"`), species("B", `initialConcentration="1"`), `<rateRule variable="cell">{(f (rateOf A))}</rateRule>`,
		conversion("", "{(piecewise (piece A (lt 1 time 2)) (otherwise 0))}"), event("(gt A 2)", "", "A", "B", "cell", "A"), event("(gt time 2)", "", "B", "A"))))
	f.Fuzz(func(t *testing.T, content []byte) {
		model, err := sbml.Read("m.xml", content)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "m.xml") {
				t.Fatalf("the error names no file: %v", err)
			}
			return
		}
		system, err := model.Translate(sbml.Changes{}).Finish()
		if err != nil {
			return
		}
		for _, formula := range slices.Concat(system.Model.Equations.Lets, system.Model.Equations.Derivatives) {
			if _, err := expr.Parse(formula.Tree.String()); err != nil {
				t.Fatalf("%s: %v", formula.Name, err)
			}
		}
	})
}
