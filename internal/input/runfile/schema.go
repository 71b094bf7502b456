package runfile

import (
	"encoding/json"
	"io"
	"maps"
	"slices"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

type schema map[string]any

var boolean = schema{"enum": []any{true, false, "yes", "no", "on", "off"}}

func (s schema) with(key string, value any) schema {
	extended := maps.Clone(s)
	extended[key] = value
	return extended
}

func (s schema) about(description string) schema { return s.with("description", description) }

// requiring asks for at least one of some keys.
func (s schema) requiring(keys ...string) schema {
	var choices []schema
	for _, key := range keys {
		choices = append(choices, schema{"required": []string{key}})
	}
	return s.with("anyOf", choices)
}

func typed(names ...string) schema { return schema{"type": names} }

func anyOf(choices ...schema) schema { return schema{"anyOf": choices} }

func listOf(item schema) schema { return schema{"type": "array", "items": item} }

func mapOf(value schema) schema { return schema{"type": "object", "additionalProperties": value} }

func defined(name string) schema { return schema{"$ref": "#/definitions/" + name} }

func object(properties schema, required ...string) schema {
	s := schema{"type": "object", "properties": properties, "additionalProperties": false}
	if required != nil {
		s["required"] = required
	}
	return s
}

// WriteSchema writes a JSON Schema of the run file, with the registered parts.
func WriteSchema(w io.Writer) error {
	number, times, formulas := defined("number"), defined("times"), defined("formulas")
	text, value := typed("string"), typed("number", "string")
	file := settingsSchema(&table.Options{}).with("file", text.about("a path, relative to the run file"))
	inputFile := maps.Clone(file)
	delete(inputFile, "group")
	delete(inputFile, "layout")
	interpolate := schema{"enum": []string{"constant", "linear"}, "default": "constant"}
	var priors []string
	for _, d := range model.Priors() {
		priors = append(priors, d.String())
	}
	dynamics := []schema{
		text.with("examples", smc.Models.Names()).about("a built-in model, or a plugin on SMCCTL_PLUGIN_PATH"),
		object(schema{"name": text}, "name"),
		object(schema{"equations": formulas, "reactions": formulas, "diffusion": formulas, "sbml": text, "let": formulas}).requiring("equations", "reactions", "sbml"),
		object(schema{"plugin": text, "args": listOf(value), "sha256": text, "timeout": number}, "plugin"),
	}
	properties := schema{
		"version":     schema{"enum": []int{formatVersion}}.about("the format's version"),
		"model":       anyOf(dynamics...).about("a name, equations, reactions, an SBML file, or a plugin"),
		"petab":       text.about("a PEtab problem, in place of the model and the data"),
		"nominal":     boolean.about("whether every parameter of the PEtab problem is fixed at its nominal value"),
		"data":        anyOf(text, object(file)).about("the data file, with options for what cannot be detected"),
		"t0":          value.about("the time of the initial state, a number or a date; by default the earliest in the data"),
		"parameters":  mapOf(value.with("examples", priors)).about("each parameter's fixed value or prior"),
		"covariates":  anyOf(listOf(text), text).about("the columns that are constant within a group"),
		"per_group":   mapOf(value.with("examples", priors)).about("what each group has for itself: a prior, or an expression"),
		"doses":       anyOf(defined("route"), mapOf(defined("route"))).about("where the doses of a pharmacometric file go: all of them, or by CMT"),
		"equilibrate": anyOf(boolean, mapOf(value)).about("whether the states run to a steady state before t0, or the values that are held meanwhile"),
		"relaxation":  anyOf(value, formulas).about("the variance of noise that joins the states at each data time: one expression, or one by state"),
		"initial":     mapOf(value).about("each state at t0: an expression of parameters, or a prior"),
		"observe":     mapOf(value).about("each column's family, or an expression that gets Gaussian noise"),
		"inputs": mapOf(anyOf(
			object(schema{"times": times, "values": anyOf(number, listOf(number)), "interpolate": interpolate}, "times", "values"),
			object(schema{"times": times, "first": text, "next": text, "interpolate": interpolate}, "times", "first"),
			object(inputFile.with("column", text).with("interpolate", interpolate)),
		)).about("functions of time, known or estimated"),
		"events":   anyOf(listOf(defined("event")), defined("event")).about("changes to states at given times, or when a condition turns true"),
		"reset":    anyOf(listOf(text), text, mapOf(typed("string", "null"))).about("states set to zero after every data time, or each after the values of its column"),
		"derived":  mapOf(value).about("expressions of parameters, summarised like them"),
		"forecast": anyOf(defined("integer"), object(schema{"steps": defined("integer")}, "steps"), object(schema{"times": times}, "times")).about("times to predict"),
		"simulate": object(schema{"times": times, "truth": mapOf(number), "groups": anyOf(defined("integer"), listOf(value))}).about("the times, groups and true values of simulated data"),
		"seed":     anyOf(defined("integer")).about("the seed of the random numbers").with("default", 1),
	}
	for _, kind := range Catalogue() {
		if kind.Default != "" {
			properties[kind.Key] = kindSchema(kind)
		}
	}
	// YAML tools differ on whether 1e-5 and 20_000 are numbers or strings.
	numeric := text.with("pattern", "[0-9]|pi")
	root := object(properties).requiring("model", "petab").with("$schema", "http://json-schema.org/draft-07/schema#").with("title", "smcctl run file")
	root["definitions"] = schema{
		"number":   anyOf(typed("number"), numeric),
		"integer":  anyOf(typed("integer"), numeric),
		"formulas": mapOf(value),
		"times":    anyOf(value, listOf(value), object(schema{"from": value, "to": value, "step": number}, "from", "to", "step")),
		"route":    anyOf(text, object(schema{"to": text, "lag": value, "fraction": value, "duration": value, "rate": value}, "to")),
		"event": object(schema{"at": times, "when": text, "add": formulas, "set": formulas, "over": value, "may_pile_up": boolean, "equilibrate": anyOf(boolean, formulas), "observed": schema{"enum": []string{"before", "after"}}}).
			requiring("at", "when"),
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(root)
}

func kindSchema(kind Kind) schema {
	var names []string
	var choices []schema
	for _, part := range kind.Parts {
		names = append(names, part.Name)
		choice := object(settingsSchema(part.Value).with("name", schema{"const": part.Name})).about(part.Summary)
		if part.Name != kind.Default && part.Name != "smc2" && part.Name != "euler-maruyama" {
			choice["required"] = []string{"name"}
		}
		choices = append(choices, choice)
	}
	return anyOf(slices.Insert(choices, 0, schema{"enum": names})...).with("default", kind.Default).about("a name, or the name with settings")
}

func settingsSchema(part any) schema {
	properties := schema{}
	for _, s := range Settings(part) {
		var value schema
		switch number := defined("number"); s.Value().(type) {
		case int:
			value = anyOf(defined("integer"))
		case float64:
			value = anyOf(number)
		case bool:
			value = maps.Clone(boolean)
		case []float64:
			value = anyOf(number, listOf(number), mapOf(number))
		case []string:
			value = typed("array", "string", "number")
		default:
			value = typed("string", "number")
		}
		if s.Key == "resampler" {
			value = schema{"enum": smc.Resamplers.Names()}
		}
		if !s.field.IsZero() {
			value["default"] = s.Value()
		}
		properties[s.Key] = value.about(s.Help)
	}
	return properties
}
