package runfile

import (
	"reflect"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// The parts of a run file that names none.
const (
	defaultIntegrator = "auto"
	defaultFilter     = "ibis"
	defaultNoise      = "shared-precision"
)

func (l *loader) usualIntegrator() string {
	if m := l.Model; m.Equations != nil && len(m.Equations.Diffusion) > 0 || len(ode.NoiseOf(m.External).Diffusing) > 0 {
		return "euler-maruyama"
	}
	return defaultIntegrator
}

func (l *loader) usualFilter() string {
	if m := l.Model; m.Relaxation != nil || ode.IsStochastic(m.Integrator) || m.HasDynamics() && m.Describe().Stochastic {
		return "smc2"
	}
	return defaultFilter
}

// A Setting is one run-file key of a part: a field with a json tag.
type Setting struct {
	Key, Help string
	field     reflect.Value
}

// Value returns the setting's value in the part that it was listed from.
func (s Setting) Value() any { return s.field.Interface() }

// Settings lists the keys of a part, in the order of its fields.
func Settings(part any) (settings []Setting) {
	v := reflect.ValueOf(part)
	if v.Kind() != reflect.Pointer || v.Elem().Kind() != reflect.Struct {
		return nil
	}
	for _, f := range reflect.VisibleFields(v.Elem().Type()) {
		key, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if field, err := v.Elem().FieldByIndexErr(f.Index); err == nil && key != "" && key != "-" && field.CanSet() {
			settings = append(settings, Setting{key, f.Tag.Get("help"), field})
		}
	}
	return settings
}

func keysOf(part any) (keys []string) {
	for _, s := range Settings(part) {
		keys = append(keys, strings.ToLower(s.Key))
	}
	return keys
}

// registered returns the name as the registry spells it.
func registered(names []string, name string) (string, bool) {
	if slices.Contains(names, name) {
		return name, true
	}
	plain := func(s string) string { return strings.NewReplacer("_", "-", "–", "-").Replace(strings.ToLower(s)) }
	if i := slices.IndexFunc(names, func(n string) bool { return plain(n) == plain(name) }); i >= 0 {
		return names[i], true
	}
	return name, false
}

// loadPart makes the part that a section names. After a mistake in the section
// it returns the default part, for the sake of the remaining checks.
func loadPart[T any](l *loader, section string, registry *smc.Registry[T], fallback string) (part T, name string) {
	n, before := l.tree.child(section), len(l.mistakes)
	name = fallback
	if named := n.child("name"); named != nil {
		var known bool
		if name, known = registered(registry.Names(), l.text(named)); !known && named.kind == scalar {
			l.failAt(named.place, []string{section}, "unknown name %.60q%s", name, spell.Hint(name, registry.Names()))
		}
	}
	if len(l.mistakes) == before {
		part, _ = registry.New(name)
		l.dropForeign(n, name, keysOf(part), func(key string) (takers []string) {
			for _, other := range registry.Names() {
				if candidate, _ := registry.New(other); slices.Contains(keysOf(candidate), key) {
					takers = append(takers, other)
				}
			}
			return takers
		})
		l.configure(part, n, "name")
	}
	if len(l.mistakes) > before {
		part, _ = registry.New(fallback)
	}
	return part, name
}

// dropForeign removes the settings that only other parts take. They are
// mistakes, unless an override has changed the name above them.
func (l *loader) dropForeign(n *node, name string, own []string, takers func(key string) []string) {
	var dropped []string
	named := n.child("name")
	for _, entry := range slices.Clone(l.entries(n)) {
		if entry == named || slices.Contains(own, entry.key) {
			continue
		}
		others := takers(entry.key)
		switch {
		case len(others) == 0:
			continue
		case named != nil && named.layer > entry.layer:
			dropped = append(dropped, entry.key)
		default:
			l.fail(entry, "%s takes no %s; that is a setting of %s", name, entry.key, joinAnd(others))
		}
		n.remove(entry.key)
	}
	if len(dropped) > 0 {
		l.warn(named.place, "settings-dropped", "left out %s, which %s does not take", joinAnd(dropped), name)
	}
}

func joinAnd(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}

// configure sets a part's fields from a mapping that may also hold other keys,
// and has the part check them.
func (l *loader) configure(part any, n *node, others ...string) {
	if !n.given() {
		return
	}
	l.fields(n, append(others, keysOf(part)...)...)
	for _, s := range Settings(part) {
		if value := n.child(strings.ToLower(s.Key)); value != nil {
			l.assign(s.field, value)
		}
	}
	if validator, ok := part.(smc.Validator); ok {
		l.adopt(n.path(), validator.Validate())
	}
}

func (l *loader) assign(field reflect.Value, n *node) {
	switch t := field.Type(); {
	case field.CanInt():
		if i, ok := l.integer(n); ok && field.OverflowInt(int64(i)) {
			l.fail(n, "%s is too large", n.text)
		} else if ok {
			field.SetInt(int64(i))
		}
	case field.CanFloat():
		if x, ok := l.number(n); ok {
			field.SetFloat(x)
		}
	case t.Kind() == reflect.String:
		field.SetString(l.text(n))
	case t.Kind() == reflect.Bool:
		if b, ok := l.boolean(n); ok {
			field.SetBool(b)
		}
	case t == reflect.TypeFor[[]string]():
		field.Set(reflect.ValueOf(l.texts(n)))
	case t != reflect.TypeFor[[]float64]():
		l.fail(n, "a run file cannot set a %s", t)
	case n.kind == mapping:
		field.Set(reflect.ValueOf(l.byState(n)))
	case len(items(n)) == 0:
		l.fail(n, "expected a number, or a list of them")
	default:
		field.Set(reflect.ValueOf(l.numbers(n)))
	}
}

// byState turns a mapping from states to numbers into a list in the model's order.
func (l *loader) byState(n *node) []float64 {
	if !l.Model.HasDynamics() {
		return []float64{1}
	}
	states := l.Model.Describe().States
	values, before := make([]float64, len(states)), len(l.mistakes)
	for _, entry := range n.children {
		if i := slices.Index(states, entry.key); i >= 0 {
			values[i], _ = l.number(entry)
		} else {
			l.fail(n, "unknown state %q%s", entry.key, spell.Hint(entry.key, states))
		}
	}
	if missing := slices.DeleteFunc(slices.Clone(states), func(s string) bool { return n.child(s) != nil }); len(missing) > 0 && len(l.mistakes) == before {
		l.fail(n, "needs a number for %s too", joinAnd(missing))
	}
	return values
}
