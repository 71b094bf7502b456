package runfile

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/viper"
	"golang.org/x/text/unicode/norm"

	"github.com/smcctl/smcctl/internal/spell"
)

const variablePrefix = "SMCCTL_"

// shortForms lists the sections of settings, each with the key that a bare
// value stands for. The other sections are keyed by users' names.
var shortForms = map[string]string{"data": "file", "integrator": "name", "filter": "name", "noise": "name", "forecast": "steps"}

// An override is a variable or a flag.
type override struct {
	section string
	// words lead on from the section. A key that holds the joint, as phi_inv
	// does in a variable, is several of them.
	words []string
	joint string
	value *node
}

// applyOverrides lays the variables and then the flags over the file.
func (l *loader) applyOverrides(options Options) {
	overrides := append(l.environment(options.Environ), l.flags(options)...)
	// Within a layer, a whole section is set before any key of it.
	slices.SortStableFunc(overrides, func(a, b override) int {
		return cmp.Or(cmp.Compare(a.value.layer, b.value.layer), min(len(a.words), 1)-min(len(b.words), 1))
	})
	for _, o := range overrides {
		key := strings.Join(append([]string{o.section}, strings.Join(o.words, o.joint)), ".")
		if o.value.layer == fromVariable {
			key = strings.ToLower(key)
		}
		l.Overrides = append(l.Overrides, strings.TrimSuffix(key, ".")+", from "+o.value.source)
	}
	for _, section := range sections {
		own := slices.DeleteFunc(slices.Clone(overrides), func(o override) bool { return o.section != section })
		if _, isSettings := shortForms[section]; isSettings {
			l.layerSettings(section, own)
			continue
		}
		for _, o := range own {
			if section == "doses" && len(o.words) > 0 && isRouteKey(o.words[len(o.words)-1]) {
				spellOutRoutes(l.tree.child(section))
			}
			l.set(l.tree, append([]string{section}, o.words...), o)
		}
	}
}

func (l *loader) environment(environ []string) (overrides []override) {
	for _, entry := range slices.Sorted(slices.Values(environ)) {
		name, value, _ := strings.Cut(entry, "=")
		key, ours := strings.CutPrefix(name, variablePrefix)
		if !ours || value == "" {
			continue
		}
		words := strings.Split(key, "_")
		if len(words) > 1 && slices.Contains(sections, strings.ToLower(words[0]+"_"+words[1])) {
			words = slices.Replace(words, 0, 2, words[0]+"_"+words[1])
		}
		at, section := place{source: name, layer: fromVariable}, strings.ToLower(words[0])
		switch nearest, isNear := spell.Nearest(section, sections); {
		case section == "version":
			// Scripts use SMCCTL_VERSION for the release that they install.
		case slices.Contains(sections, section):
			overrides = append(overrides, override{section, words[1:], "_", l.parseValue(value, at)})
		case isNear && nearest[0] == section[0] && len(nearest) > len("t0"):
			l.warn(at, "unknown-variable", "ignored; did you mean %s?", strings.Replace(name, key, strings.ToUpper(nearest)+key[len(words[0]):], 1))
		}
	}
	return overrides
}

func (l *loader) flags(options Options) (overrides []override) {
	for _, setting := range options.Set {
		at := place{source: "--set " + setting, layer: fromFlag}
		key, value, found := strings.Cut(setting, "=")
		words := strings.Split(norm.NFC.String(strings.NewReplacer("[", ".", "]", "").Replace(strings.TrimSpace(key))), ".")
		switch section := strings.ToLower(words[0]); {
		case !found || slices.Contains(words, "") || len(words) > maxDepth:
			l.failAt(at, nil, "expected key.path=value, such as filter.particles=5000")
		case !slices.Contains(sections, section):
			l.failAt(at, nil, "unknown key %q%s", words[0], l.sectionHint(words[0]))
		default:
			overrides = append(overrides, override{section, words[1:], ".", l.parseValue(value, at)})
		}
	}
	flag := func(name, text string, words ...string) override {
		return override{name, words, ".", &node{place: place{source: "--" + name, layer: fromFlag}, kind: scalar, text: text}}
	}
	if options.DataFile != "" {
		overrides = append(overrides, flag("data", options.DataFile, "file"))
	}
	if options.Seed != nil {
		overrides = append(overrides, flag("seed", strconv.FormatUint(*options.Seed, 10)))
	}
	return overrides
}

// parseValue takes text as it is, unless it starts as only YAML would.
func (l *loader) parseValue(text string, at place) *node {
	switch trimmed := strings.TrimSpace(text); {
	case text == "" || trimmed == "null" || trimmed == "~":
	case trimmed == "":
		return &node{place: at, kind: scalar, text: text}
	case !strings.ContainsAny(trimmed[:1], `{["'`):
		return &node{place: at, kind: scalar, text: trimmed}
	default:
		if n := l.parseYAML(trimmed, at); n != nil {
			return n
		}
	}
	return &node{place: at}
}

// layerSettings merges a section's file, variables and flags into one mapping. Viper settles which value of
// each key wins; the values are nodes, so they keep their place and any case-sensitive names inside them.
func (l *loader) layerSettings(section string, overrides []override) {
	var layers *viper.Viper
	var whole *node
	set := func(key string, value *node) {
		switch value.layer {
		case fromFile:
			layers.SetDefault(key, value)
		case fromVariable:
			_ = layers.MergeConfigMap(map[string]any{key: value}) // It cannot fail.
		case fromFlag:
			layers.Set(key, value)
		}
	}
	restart := func(n *node) {
		layers, whole = viper.NewWithOptions(viper.KeyDelimiter("\x00")), n
		if n.given() && n.kind == scalar {
			set(shortForms[section], n)
		} else if n.given() {
			for _, entry := range l.entries(n) {
				if layers.IsSet(entry.key) {
					l.fail(entry, "is given twice")
				}
				set(entry.key, entry)
			}
		}
	}
	restart(l.tree.child(section))
	if whole == nil && len(overrides) == 0 {
		return
	}
	for _, o := range overrides {
		if whole == nil {
			whole = o.value
		}
		switch {
		case len(o.words) == 0 && section == "data" && o.value.kind == scalar:
			set("file", o.value)
		case len(o.words) == 0:
			o.value.key, o.value.parent = section, l.tree
			restart(o.value)
		case len(o.words) == 1 || o.joint == "_":
			set(strings.Join(o.words, "_"), o.value)
		default:
			holder := &node{kind: mapping, key: section, parent: l.tree}
			if old, ok := layers.Get(o.words[0]).(*node); ok {
				holder.add(o.words[0], old)
			}
			l.set(holder, o.words, o)
			if len(holder.children) > 0 {
				holder.children[0].place = o.value.place
				set(o.words[0], holder.children[0])
			}
		}
	}
	merged := &node{place: whole.place, kind: mapping}
	for _, key := range slices.Sorted(slices.Values(layers.AllKeys())) {
		if value, ok := layers.Get(key).(*node); ok && (value.given() || value.layer == fromFile) {
			merged.add(key, value)
		}
	}
	l.tree.put(section, merged)
}

// set puts an override's value at the end of a path below n. An empty value
// removes what is there.
func (l *loader) set(n *node, words []string, o override) {
	if strings.EqualFold(strings.Join(n.path(), "."), "model.equations") {
		l.nameStates(n)
		words = append([]string{stateOf(words[0])}, words[1:]...)
	}
	key, rest := words[0], words[1:]
	if o.joint == "_" {
		// A variable for a new key is most likely one word.
		key, rest = strings.Join(words, "_"), nil
	}
	if n == l.tree {
		key, rest = words[0], words[1:]
	}
	for length := len(words); length > 0 && n != l.tree; length-- {
		name := strings.Join(words[:length], o.joint)
		existing := n.child(name)
		if o.joint == "_" {
			existing = n.childFold(name)
		}
		if existing != nil && (length == len(words) || existing.kind != scalar) {
			key, rest = existing.key, words[length:]
			break
		}
	}
	next := n.child(key)
	switch {
	case n.kind == list && next == nil && key != strconv.Itoa(len(n.children)):
		l.failAt(o.value.place, n.path(), "this is a list of %d; name an item by its number, from 0", len(n.children))
	case len(rest) == 0 && !o.value.given():
		n.remove(key)
	case len(rest) == 0:
		n.put(key, o.value)
	default:
		if !next.given() || next.kind == scalar {
			next = &node{place: o.value.place, kind: mapping}
			if n == l.tree && key == "events" {
				next.kind = list
			}
			n.put(key, next)
		}
		l.set(next, rest, o)
	}
}
