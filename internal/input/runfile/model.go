package runfile

import (
	"context"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/internal/plugin/host"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// modelSource is what a model was made from, unless from a registered name.
type modelSource struct {
	Equations, Let, Reactions, Diffusion []smc.Formula
	spec                                 host.Spec
	plugin                               *host.Plugin
	// digest hashes the plugin's file once, and only when asked.
	digest func() (string, error)
}

// loadModel leaves Problem.Model nil after a mistake.
func (l *loader) loadModel(ctx context.Context) {
	n := l.need(l.tree, "model")
	switch {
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
		model, _ := smc.Models.New(name)
		before := len(l.mistakes)
		if l.configure(model, settings, "name"); len(l.mistakes) == before {
			l.Problem.Model = model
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
	l.ModelName = "equations"
	before := len(l.mistakes)
	if l.fields(n, "equations", "reactions", "diffusion", "let", "sbml", "plugin"); len(l.mistakes) > before && n.child("equations") == nil {
		return
	}
	equations, reactions := n.child("equations"), n.child("reactions")
	if !reactions.given() {
		equations = l.need(n, "equations")
	}
	l.nameStates(equations)
	l.model = modelSource{Equations: l.formulas(equations), Let: l.formulas(n.child("let")), Reactions: l.formulas(reactions), Diffusion: l.formulas(n.child("diffusion"))}
	if len(l.model.Equations)+len(l.model.Reactions) == 0 && (equations == nil || equations.kind != mapping) {
		return
	}
	parsed, err := problem.Equations(l.model.Equations, l.model.Let, l.model.Reactions, l.model.Diffusion)
	if l.adopt(nil, err); err == nil {
		l.Problem.Model = ode.FromEquations(parsed)
	}
}

func (l *loader) pluginModel(ctx context.Context, n *node) {
	before := len(l.mistakes)
	l.fields(n, "plugin", "args", "sha256", "timeout")
	program := l.need(n, "plugin")
	spec := host.Spec{Path: l.text(program), Args: l.texts(n.child("args")), SHA256: l.text(n.child("sha256")), Dir: filepath.Dir(l.Path)}
	if seconds, ok := l.number(n.child("timeout")); ok {
		if spec.Timeout = time.Duration(min(seconds, 1e9) * float64(time.Second)); spec.Timeout <= 0 {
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
	l.model.spec, l.model.plugin, l.Problem.Model = spec, plugin, plugin.Model()
	l.model.digest = sync.OnceValues(plugin.SHA256)
}
