package model

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/spell"
)

// Equations are dynamics given by formulas. Every name in them that is not t, a state or a let is a parameter.
type Equations struct {
	// Derivatives are those of the first states. The reactions' rates add to them.
	Derivatives []Formula
	Reactions   []Reaction
	// Diffusion gives some states the coefficient of their dW.
	Diffusion []Formula
	// Lets name subexpressions, which the model's other expressions may use too.
	Lets []Formula

	States, Parameters []string
	// FirstUse gives the place of the first formula that reads each parameter. It is nil for a
	// built-in model, which has no place in the user's file.
	FirstUse map[string]Path
}

// NewEquations checks the formulas, and finds their states and parameters. Each reaction is named by its scheme.
func NewEquations(derivatives, lets, reactions, diffusion []Formula) (*Equations, error) {
	e := &Equations{Derivatives: derivatives, Lets: lets, Diffusion: diffusion, FirstUse: map[string]Path{}}
	var report Report
	if len(derivatives)+len(reactions) == 0 {
		report.Fail(Path{"model", "equations"}, "there is no equation; give each state and its derivative, as in x: -k*x")
	}
	// sections has the section that defines each name.
	sections := map[string]string{"t": ""}
	define := func(section string, f Formula) {
		at := Path{"model", section, f.Name}
		if report.Check(at, CheckName(f.Name)) && sections[f.Name] != "" {
			report.Fail(at, "%s is defined twice", f.Name)
		}
		sections[f.Name] = section
	}
	for _, f := range derivatives {
		define("equations", f)
		e.States = append(e.States, f.Name)
	}
	for _, f := range lets {
		define("let", f)
	}
	for _, f := range reactions {
		changes, err := parseScheme(f.Name)
		for _, c := range changes {
			switch sections[c.State] {
			case "let":
				err = fmt.Errorf("%s is defined under let, so no reaction can change it", c.State)
			case "":
				sections[c.State] = "reactions"
				e.States = append(e.States, c.State)
			}
		}
		report.Check(Path{"model", "reactions", f.Name}, err)
		e.Reactions = append(e.Reactions, Reaction{f.Name, changes, f.Tree})
	}
	for _, f := range diffusion {
		if !slices.Contains(e.States, f.Name) {
			report.Fail(Path{"model", "diffusion", f.Name}, "the model has no state %q%s", f.Name, cmp.Or(spell.Hint(f.Name, e.States), "; one with no drift needs the equation 0"))
		}
	}
	if report.Failed() {
		return nil, report.Err()
	}
	e.collectParameters("let", lets, sections)
	e.collectParameters("equations", derivatives, sections)
	e.collectParameters("reactions", reactions, sections)
	e.collectParameters("diffusion", diffusion, sections)
	if name, circle := findCircle(lets); circle != nil {
		report.Fail(Path{"model", "let", name}, "%s depends on itself: %s", circle[0], strings.Join(circle, " → "))
		return nil, report.Err()
	}
	return e, nil
}

// Rates returns those of the reactions, each named by its scheme.
func (e *Equations) Rates() (rates []Formula) {
	for _, r := range e.Reactions {
		rates = append(rates, Formula{r.Scheme, r.Rate})
	}
	return rates
}

func (e *Equations) collectParameters(section string, formulas []Formula, defined map[string]string) {
	for _, f := range formulas {
		for _, name := range f.Tree.Names() {
			if _, known := defined[name]; !known && e.FirstUse[name] == nil {
				e.Parameters = append(e.Parameters, name)
				e.FirstUse[name] = Path{"model", section, f.Name}
			}
		}
	}
}

// findCircle returns the first formula that leads to a circle of definitions, and that circle.
func findCircle(formulas []Formula) (from string, circle []string) {
	unvisited := ByName(formulas)
	var visit func(trail []string, name string) []string
	visit = func(trail []string, name string) []string {
		if unvisited[name] == nil {
			return nil
		}
		if i := slices.Index(trail, name); i >= 0 {
			return append(trail[i:], name)
		}
		for _, read := range unvisited[name].Names() {
			if circle := visit(append(trail, name), read); circle != nil {
				return circle
			}
		}
		delete(unvisited, name)
		return nil
	}
	for _, f := range formulas {
		if circle := visit(nil, f.Name); circle != nil {
			return f.Name, circle
		}
	}
	return "", nil
}

// ByName returns the trees of some formulas in a new map.
func ByName(formulas []Formula) map[string]*expr.Tree {
	trees := make(map[string]*expr.Tree, len(formulas))
	for _, f := range formulas {
		trees[f.Name] = f.Tree
	}
	return trees
}
