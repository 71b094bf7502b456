package sbml

import (
	"cmp"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/model"
)

// A System is a typed model, with the places that its parts come from.
type System struct {
	Model  *model.Model
	Places Places
}

// Changes are what the model's user brings, by name.
type Changes struct {
	// Given are constants that are defined elsewhere, and Moving those of them that change in time.
	Given, Moving map[string]bool
	// Starts replace initial values.
	Starts map[string]Assignment
	// Assigned are those that further events set.
	Assigned map[string]bool
	// Stepped are constants that change once, after a pre-equilibration. Other constants follow
	// them, but no species does.
	Stepped map[string]bool
	// Start is the time at which paths begin. It is nil if that is zero.
	Start *expr.Tree
	// Rests says that the clock may be put back, after running on to a steady state.
	Rests bool
}

// A Translation makes a System of a document. It keeps its first mistake for [Translation.Finish].
type Translation struct {
	System
	*Document
	Changes
	lets, derivatives []model.Formula
	// moves remembers which names change along a path.
	moves map[string]bool
	// amounts names the state of each concentration in a compartment whose size changes.
	amounts map[*symbol]string
	// reads has the names that each let or Varying reads, and read those that any formula does.
	reads map[string][]string
	read  map[string]bool
	err   error
}

// Translate begins a translation. Its model has one group, which starts at time zero and has no data.
func (d *Document) Translate(changes Changes) *Translation {
	return &Translation{
		System: System{&model.Model{Groups: make([]model.Group, 1)}, Places{}}, Document: d, Changes: changes,
		moves: map[string]bool{"t": true}, amounts: map[*symbol]string{}, reads: map[string][]string{}, read: map[string]bool{},
	}
}

// Accept returns a formula in the form that the model holds, and notes the names that it reads.
// One that is too large to export is a mistake, and the stand-in is zero.
func (t *Translation) Accept(at Place, name string, value tree) tree {
	canonical, err := value.Canonical()
	if err != nil {
		t.err = cmp.Or(t.err, at.Mistakef("%s: %v", name, err))
		return number(0)
	}
	for _, read := range canonical.Names() {
		t.read[read] = true
		for _, indirect := range t.reads[read] {
			t.read[indirect] = true
		}
	}
	return canonical
}

// formula accepts an entry of a section, and records its place.
func (t *Translation) formula(section model.Path, at Place, name string, value tree) model.Formula {
	t.Places.Set(section.To(name), at)
	return model.Formula{Name: name, Tree: t.Accept(at, name, value)}
}

// Names returns those of a tree, unless it is too long to export. A tree that shares its parts
// could otherwise take exponentially long to walk.
func Names(value tree) []string {
	if _, err := value.Text(); err != nil {
		return nil
	}
	return value.Names()
}

// Let defines a name.
func (t *Translation) Let(at Place, name string, value tree) {
	t.lets = append(t.lets, t.formula(model.Path{"model", "let"}, at, name, value))
	t.reads[name] = Names(value)
}

// Vary adds a name whose value differs between groups.
func (t *Translation) Vary(at Place, v model.Varying) {
	t.Model.Varying = append(t.Model.Varying, v)
	for _, value := range v.Distinct() {
		if _, err := value.Text(); err != nil {
			t.err = cmp.Or(t.err, at.Mistakef("%s: %v", v.Stem, err))
		}
		t.reads[v.Name] = append(t.reads[v.Name], Names(value)...)
	}
}

// AddParameter adds a fixed or an estimated one.
func (t *Translation) AddParameter(at Place, v model.Variable) {
	t.Places.Set(model.Path{"parameters", v.Name}, at)
	t.Model.Parameters = append(t.Model.Parameters, v)
}

func (t *Translation) addState(at, startsAt Place, name string, start, rate tree) {
	t.derivatives = append(t.derivatives, t.formula(model.Path{"model", "equations"}, at, name, rate))
	t.Model.Initial = append(t.Model.Initial, model.Variable{Name: name, Formula: t.formula(model.Path{"initial"}, startsAt, name, start).Tree})
}

// Moves reports whether a name's value changes along a path.
func (t *Translation) Moves(name string) bool {
	s := t.byName[name]
	if moves, known := t.moves[name]; known || s == nil {
		return moves || t.Moving[name]
	}
	t.moves[name] = false // A circle is reported later.
	if s.rule != nil {
		t.moves[name] = slices.ContainsFunc(Names(s.rule), t.Moves)
	} else {
		t.moves[name] = s.rate != nil || s.flux != nil || s.rateOf != nil || s.isAssigned || t.Assigned[name] || t.Moving[name] || t.isDiluted(s)
	}
	return t.moves[name]
}

func (t *Translation) readsStepped(value tree, seen map[string]bool) bool {
	return len(t.Stepped) > 0 && slices.ContainsFunc(Names(value), func(name string) bool {
		s, again := t.byName[name], seen[name]
		seen[name] = true
		return t.Stepped[name] || !again && s != nil && !t.Given[name] && t.readsStepped(cmp.Or(s.rule, s.start, number(0)), seen)
	})
}

// Amount returns the state and the compartment of a concentration whose size changes, or else "".
func (t *Translation) Amount(name string) (state, compartment string) {
	if s := t.byName[name]; s != nil && t.isDiluted(s) {
		return t.amountOf(s), s.compartment.name
	}
	return "", ""
}

// isDiluted reports whether a species is a concentration that follows from an amount and a changing size.
func (t *Translation) isDiluted(s *symbol) bool {
	return s.compartment != nil && s.rule == nil && s.rate == nil && !t.Moving[s.name] && t.Moves(s.compartment.name)
}

// IsState reports whether a name changes along a path and is itself a state.
func (t *Translation) IsState(name string) bool {
	return t.Has(name) && !t.IsComputed(name) && t.Moves(name) && !t.isDiluted(t.byName[name])
}

func (t *Translation) amountOf(s *symbol) string {
	if t.amounts[s] == "" {
		t.amounts[s] = t.Fresh(s.name + "_amount_")
	}
	return t.amounts[s]
}

// Finish adds the document's own formulas, after any that have been added, and returns the model.
func (t *Translation) Finish() (*System, error) {
	var numbers, unset []*symbol
	for _, s := range t.symbols {
		start, startsAt := cmp.Or(t.Starts[s.name].Value, s.start), cmp.Or(t.Starts[s.name].Place, s.Place)
		switch {
		case t.Given[s.name]:
		case s.rule != nil:
			t.Let(s.Place, s.name, s.rule)
		case s.rateOf != nil:
			t.Let(s.Place, s.name, t.derivative(s.Place, s.rateOf))
		case start == nil:
			unset = append(unset, s)
		case t.isDiluted(s):
			size := expr.Named(s.compartment.name)
			t.addState(s.Place, startsAt, t.amountOf(s), Product(start, size), cmp.Or(s.flux, number(0)))
			t.Let(s.Place, s.name, apply("/", expr.Named(t.amountOf(s)), size))
		case t.Moves(s.name) || slices.ContainsFunc(Names(start), t.Moves) || s.kind == "species" && t.readsStepped(start, map[string]bool{}):
			t.addState(s.Place, startsAt, s.name, start, t.derivative(s.Place, s))
		case start.Kind == expr.Number && start.Value-start.Value == 0:
			numbers = append(numbers, s)
		default:
			t.Let(startsAt, s.name, start)
		}
	}
	t.addEvents()
	for _, s := range unset {
		if t.read[s.name] || t.Moves(s.name) {
			t.err = cmp.Or(t.err, s.Mistakef("the %s %s has no initial value; give it one in the file, or under parameters or initial", s.kind, s.name))
		}
	}
	// A parameter that nothing reads would be taken for a misspelling.
	for _, s := range numbers {
		value := cmp.Or(t.Starts[s.name].Value, s.start)
		if t.read[s.name] {
			t.AddParameter(s.Place, model.Variable{Name: s.name, Value: value.Value})
		} else {
			t.Let(s.Place, s.name, value)
		}
	}
	if len(t.derivatives) == 0 {
		t.addState(Place{}, Place{}, t.Fresh("no_state_"), number(0), number(0))
	}
	if t.err != nil {
		return nil, t.err
	}
	var err error
	if t.Model.Equations, err = model.NewEquations(t.derivatives, t.lets, nil, nil); err != nil {
		return nil, t.Places.locate(err)
	}
	return &t.System, nil
}

// derivative returns that of a symbol: of its concentration or of its amount, whichever its id means.
func (t *Translation) derivative(at Place, s *symbol) tree {
	switch flux := cmp.Or(s.flux, number(0)); {
	case s.rule != nil:
		t.err = cmp.Or(t.err, at.Mistakef("rateOf cannot be taken where an assignment rule gives %s", s.name))
		return flux
	case s.rate != nil:
		return s.rate
	case t.isDiluted(s):
		return apply("/", apply("-", flux, Product(expr.Named(s.name), t.derivative(at, s.compartment))), expr.Named(s.compartment.name))
	case s.compartment != nil && s.flux != nil:
		return apply("/", flux, expr.Named(s.compartment.name))
	default:
		return flux
	}
}
