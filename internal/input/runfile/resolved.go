package runfile

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// Resolved returns a versioned run file with every default written out. It
// loads from any folder in which dataFile holds what WriteRows wrote, and
// depends on no other file but a plugin.
func (r *Run) Resolved(dataFile string) ([]byte, error) {
	m := r.Model
	doc := newMapping().set("version", formatVersion).set("model", r.resolvedModel())
	doc.set("data", newMapping().set("file", dataFile).setAll(&r.dataOptions))
	// Each group may start at its own first row.
	if !m.T0Assumed || !r.rows.Grouped() {
		doc.set("t0", r.timeNode(m.T0))
	}
	doc.setFilled("covariates", toNode(r.Covariates)).set("parameters", variablesNode(r.ownParameters()))
	doc.setFilled("per_group", variablesNode(m.ParametersAt(model.PerGroup)))
	doc.setFilled("initial", variablesNode(m.Initial)).setEquilibrium(m.Equilibrate)
	observe := newMapping()
	for _, o := range m.Observations {
		observe.set(o.Series, expressionNode(o.Law()))
	}
	doc.setFilled("doses", r.resolvedDoses()).setFilled("observe", observe)
	if len(m.Relaxation) == 1 && m.Relaxation[0].Name == "" {
		doc.set("relaxation", m.Relaxation[0].Tree)
	} else {
		doc.setFilled("relaxation", formulasNode(m.Relaxation))
	}
	doc.set("noise", partNode(&smc.GammaUpdaters, r.NoiseName, m.Noise))
	doc.set("integrator", partNode(&smc.Integrators, r.IntegratorName, m.Integrator))
	doc.set("filter", partNode(&smc.Filters, r.FilterName, r.Filter))
	doc.setFilled("inputs", r.resolvedInputs()).setFilled("events", r.resolvedEvents())
	doc.setFilled("reset", r.resolvedReset()).setFilled("derived", formulasNode(m.Derived))
	if r.forecastSteps > 0 {
		doc.set("forecast", newMapping().set("steps", r.forecastSteps))
	} else if len(r.forecastTimes) > 0 {
		doc.set("forecast", newMapping().set("times", r.timesNode(r.forecastTimes)))
	}
	if s := r.Simulation; s != nil {
		truth := newMapping()
		for _, name := range sortedKeys(s.Truth) {
			truth.set(name, s.Truth[name])
		}
		doc.set("simulate", newMapping().setFilled("times", r.timesNode(s.Times)).set("truth", truth).setFilled("groups", toNode(s.Groups)))
	}
	doc.set("seed", r.Seed)

	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(doc.Node); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return out.Bytes(), err
}

func variablesNode(variables []model.Variable) yamlNode {
	n := newMapping()
	for _, v := range variables {
		switch {
		case v.Prior != nil:
			n.set(v.Name, v.Prior.String())
		case v.Formula != nil:
			n.set(v.Name, v.Formula)
		default:
			n.set(v.Name, v.Value)
		}
	}
	return n
}

func equationsNode(e *model.Equations) yamlNode {
	return newMapping().setFilled("let", formulasNode(e.Lets)).setFilled("equations", formulasNode(e.Derivatives)).
		setFilled("reactions", formulasNode(e.Rates())).setFilled("diffusion", formulasNode(e.Diffusion))
}

func (r *Run) resolvedModel() any {
	switch source := r.dynamics; {
	case source.plugin != nil:
		return source.pluginNode()
	case len(Settings(source.registered)) > 0:
		return partNode(&smc.Models, r.ModelName, source.registered)
	case source.registered != nil || r.Model.Equations == nil:
		return r.ModelName
	}
	return equationsNode(r.Model.Equations)
}

func (s dynamicsSource) pluginNode() yamlNode {
	// The plugin will run in another folder, so files among its arguments need their whole path.
	var args []string
	for _, arg := range s.spec.Args {
		args = append(args, withWholePath(arg, s.spec.Dir))
	}
	n := newMapping().set("plugin", s.plugin.Path()).setFilled("args", toNode(args))
	// The pin keeps a rebuilt plugin from continuing this run. A program that
	// may be run but not read goes without.
	if s.spec.SHA256 != "" {
		n.set("sha256", strings.ToLower(s.spec.SHA256))
	} else if digest, err := s.digest(); err == nil && digest != "" {
		n.set("sha256", digest)
	}
	if s.spec.Timeout > 0 {
		n.set("timeout", s.spec.Timeout.Seconds())
	}
	return n
}

// withWholePath completes an argument that names something in dir, or that
// gives a file there as an option's value.
func withWholePath(arg, dir string) string {
	option, name := CutOption(arg)
	path, err := filepath.Abs(filepath.Join(dir, name))
	if err != nil || name == "" || filepath.IsAbs(name) {
		return arg
	}
	if info, err := os.Stat(path); err != nil || option != "" && info.IsDir() {
		return arg
	}
	return option + path
}

// CutOption splits a plugin's argument such as --table=rates.csv after its "=".
// Any other argument is all value.
func CutOption(arg string) (option, value string) {
	if !strings.HasPrefix(arg, "-") {
		return "", arg
	}
	end := strings.IndexByte(arg, '=') + 1
	return arg[:end], arg[end:]
}

func (r *Run) resolvedInputs() yamlNode {
	inputs := newMapping()
	for _, input := range r.Model.Inputs {
		n := newMapping()
		if column, inData := r.columnOf[input.Name]; inData {
			n.set("column", column)
		} else if input.First != nil {
			n.set("times", r.timesNode(input.Times)).set("first", input.First.String())
			if input.Next != nil {
				n.set("next", input.Next.String())
			}
		} else {
			n.set("times", r.timesNode(input.Times)).set("values", input.Values)
		}
		how := "constant"
		if input.Linear {
			how = "linear"
		}
		inputs.set(input.Name, n.set("interpolate", how))
	}
	return inputs
}

// timeNode is a date where that is exact, and else a number of days.
func (r *Run) timeNode(t float64) yamlNode {
	if c := r.Calendar; c != nil && c.Days(c.Date(t)) == t && isDate(c.Format(t)) {
		return plainNode(c.Format(t))
	}
	return toNode(t)
}

func (r *Run) timesNode(times []float64) yamlNode {
	n := newList()
	for _, t := range times {
		n.Content = append(n.Content, r.timeNode(t).Node)
	}
	return n
}

// A yamlNode builds YAML whose keys keep their order.
type yamlNode struct{ *yaml.Node }

func newMapping() yamlNode { return yamlNode{&yaml.Node{Kind: yaml.MappingNode}} }

func newList() yamlNode {
	return yamlNode{&yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}}
}

func plainNode(text string) yamlNode { return yamlNode{&yaml.Node{Kind: yaml.ScalarNode, Value: text}} }

func toNode(value any) yamlNode {
	switch v := value.(type) {
	case yamlNode:
		return v
	case *expr.Tree:
		return expressionNode(v.String())
	case float64:
		return plainNode(table.FormatNumber(v))
	case string:
		n := plainNode(v)
		n.Tag = "!!str"
		return n
	}
	if v := reflect.ValueOf(value); v.Kind() == reflect.Slice {
		n := newList()
		for i := range v.Len() {
			n.Content = append(n.Content, toNode(v.Index(i).Interface()).Node)
		}
		return n
	}
	return plainNode(fmt.Sprint(value))
}

func expressionNode(text string) yamlNode {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		return plainNode(text)
	}
	return toNode(text)
}

func (n yamlNode) set(key string, value any) yamlNode {
	n.Content = append(n.Content, toNode(key).Node, toNode(value).Node)
	return n
}

func (n yamlNode) setFilled(key string, value yamlNode) yamlNode {
	if len(value.Content) == 0 {
		return n
	}
	return n.set(key, value)
}

func (n yamlNode) setEquilibrium(e *model.Equilibrium) {
	if e != nil && len(e.Held) == 0 {
		n.set("equilibrate", true)
	} else if e != nil {
		n.set("equilibrate", formulasNode(e.Held))
	}
}

// setAll writes the settings that are not zero, which stands for "not given".
func (n yamlNode) setAll(part any) yamlNode {
	for _, s := range Settings(part) {
		if !s.field.IsZero() {
			n.set(s.Key, s.Value())
		}
	}
	return n
}

func partNode[T any](registry *smc.Registry[T], name string, part T) yamlNode {
	n := newMapping().set("name", name).setAll(part)
	// A zero that was asked for must not fall back on the default.
	fresh, _ := registry.New(name)
	defaults := Settings(fresh)
	for i, s := range Settings(part) {
		if s.field.IsZero() && i < len(defaults) && !defaults[i].field.IsZero() {
			n.set(s.Key, s.Value())
		}
	}
	return n
}

func formulasNode(formulas []model.Formula) yamlNode {
	n := newMapping()
	for _, f := range formulas {
		n.set(f.Name, f.Tree)
	}
	return n
}
