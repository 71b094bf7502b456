package runfile

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/internal/plugin/host"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// A dynamicsSource is the registered model or the plugin that the run file names. It is empty for typed equations.
type dynamicsSource struct {
	registered smc.Model
	spec       host.Spec
	plugin     *host.Plugin
	// digest hashes the plugin's file once, and only when asked.
	digest func() (string, error)
}

// loadDynamics reads the section model. After a mistake there may be no dynamics.
func (l *loader) loadDynamics(ctx context.Context) {
	if l.Import != nil {
		l.loadEquations(l.tree.child("model"), l.Model.Equations)
		return
	}
	switch n := l.need(l.tree, "model"); {
	case n == nil:
	case n.kind == scalar:
		l.namedModel(ctx, n, nil)
	case n.kind == list:
		l.fail(n, "expected a name, or a mapping with equations, reactions, sbml or plugin")
	case n.childFold("plugin") != nil:
		l.pluginModel(ctx, n)
	case n.childFold("name") != nil && n.childFold("equations") == nil && n.childFold("reactions") == nil:
		l.namedModel(ctx, n.childFold("name"), n)
	default:
		l.typedModel(n)
	}
}

// namedModel makes a registered model, with its settings if it has any, or
// starts the plugin of that name.
func (l *loader) namedModel(ctx context.Context, named, settings *node) {
	name, known := registered(smc.Models.Names(), l.text(named))
	l.ModelName = name
	if known {
		l.dynamics.registered, _ = smc.Models.New(name)
		before := len(l.mistakes)
		l.configure(l.dynamics.registered, settings, "name")
		if len(l.mistakes) == before {
			l.Model.Equations, l.Model.External = problem.Dynamics(l.dynamics.registered)
		}
		return
	}
	if path, found := host.Find(name); found {
		l.fields(settings, "name")
		if absolute, err := filepath.Abs(path); err == nil {
			path = absolute
		}
		l.openPlugin(ctx, host.Spec{Path: path, Dir: filepath.Dir(l.Path)})
		return
	}
	names := smc.Models.Names()
	for _, installed := range host.List() {
		names = append(names, installed.Name)
	}
	if strings.ContainsAny(name, `/\`) {
		l.fail(named, "to run a program as the model, write {plugin: %s}", name)
	} else if named.kind == scalar {
		l.fail(named, "%.60q is neither built in nor a plugin on %s%s", name, host.PathVariable, spell.Hint(name, names))
	}
}

func (l *loader) typedModel(n *node) {
	before := len(l.mistakes)
	l.fields(n, "equations", "reactions", "diffusion", "let", "sbml", "plugin")
	if len(l.mistakes) > before && n.child("equations") == nil {
		return
	}
	if !n.child("reactions").given() {
		l.need(n, "equations")
	}
	l.loadEquations(n, &model.Equations{})
}

// loadEquations lays a section's formulas over imported ones, of which there may be none.
func (l *loader) loadEquations(n *node, imported *model.Equations) {
	l.ModelName, l.Model.Equations = "equations", nil
	equations := n.child("equations")
	l.nameStates(equations)
	// Without the names in a call of an unknown function, further checks would only mislead.
	callsKnown := true
	read := func(section *node) (formulas []model.Formula) {
		for _, entry := range l.entries(section) {
			parsed := l.parseExpression(entry)
			tree := l.checked(entry, parsed)
			callsKnown = callsKnown && (parsed == nil || tree == parsed)
			formulas = append(formulas, model.Formula{Name: entry.key, Tree: tree})
		}
		return formulas
	}
	// An entry under parameters takes the place of an imported constant that is made from others.
	parameters := l.tree.child("parameters")
	lets := slices.DeleteFunc(slices.Clone(imported.Lets), func(f model.Formula) bool { return parameters.child(f.Name) != nil })
	derivatives := overlay(l, model.Path{"model", "equations"}, imported.Derivatives, read(equations), formulaName)
	lets = overlay(l, model.Path{"model", "let"}, lets, read(n.child("let")), formulaName)
	reactions, diffusion := read(n.child("reactions")), read(n.child("diffusion"))
	if len(derivatives)+len(reactions) == 0 && (!equations.given() || equations.kind != mapping) {
		return
	}
	parsed, err := model.NewEquations(derivatives, lets, reactions, diffusion)
	l.adopt(nil, err)
	if callsKnown {
		l.Model.Equations = parsed
	}
}

func (l *loader) pluginModel(ctx context.Context, n *node) {
	before := len(l.mistakes)
	l.fields(n, "plugin", "args", "sha256", "timeout")
	program := l.need(n, "plugin")
	spec := host.Spec{Path: l.text(program), Args: l.texts(n.child("args")), SHA256: l.text(n.child("sha256")), Dir: filepath.Dir(l.Path)}
	if seconds, ok := l.number(n.child("timeout")); ok {
		spec.Timeout = time.Duration(min(seconds, 1e9) * float64(time.Second))
		if spec.Timeout <= 0 {
			l.fail(n.child("timeout"), "must be a positive number of seconds")
		}
	}
	// A misspelt sha256 must not let the program run unchecked.
	if len(l.mistakes) > before {
		return
	}
	if absolute, err := filepath.Abs(spec.Path); err == nil && program.layer != fromFile && strings.ContainsAny(spec.Path, `/\`) {
		spec.Path = absolute
	}
	l.ModelName = filepath.Base(spec.Path)
	l.openPlugin(ctx, spec)
}

func (l *loader) openPlugin(ctx context.Context, spec host.Spec) {
	plugin, err := l.open(ctx, spec)
	if err != nil {
		l.adopt(nil, err)
		return
	}
	l.dynamics = dynamicsSource{spec: spec, plugin: plugin, digest: sync.OnceValues(plugin.SHA256)}
	l.Model.External = plugin.Model()
}
