package study

import (
	"slices"
	"strings"

	"github.com/smcctl/smcctl/smc"
)

// A factor is one --vary.
type factor struct {
	key    string
	values []string
}

// section is the top-level key of the run file that the factor changes.
func (f factor) section() string {
	section, _, _ := strings.Cut(strings.ToLower(f.key), ".")
	return section
}

func parseFactors(flags []string) (factors []factor, err error) {
	for _, flag := range flags {
		key, list, found := strings.Cut(flag, "=")
		f := factor{strings.TrimSpace(key), splitValues(list)}
		fault := ""
		switch {
		case !found || f.key == "" || slices.Contains(f.values, ""):
			fault = "expected key.path=value,value, such as filter.particles=1000,4000"
		case f.section() == "seed":
			fault = "use --replicates to vary the seed"
		case strings.EqualFold(f.key, "data") || strings.EqualFold(f.key, "data.file"):
			fault = "use --data to fit several files"
		case len(slices.Compact(slices.Sorted(slices.Values(f.values)))) < len(f.values):
			fault = "a value is given twice"
		case slices.ContainsFunc(factors, func(g factor) bool { return g.key == f.key }):
			fault = f.key + " is varied twice; list all its values in one --vary"
		}
		if fault != "" {
			return nil, smc.Mistakef(nil, "--vary %s: %s", flag, fault)
		}
		factors = append(factors, f)
	}
	return factors, nil
}

// splitValues splits at the commas outside brackets and quotes, so that a value
// may be a prior, a list or a mapping.
func splitValues(list string) (values []string) {
	var depth, start int
	var quote rune
	for i, r := range list {
		switch {
		case r == quote:
			quote = 0
		case quote != 0:
		case r == '"' || r == '\'':
			quote = r
		case strings.ContainsRune("([{", r):
			depth++
		case strings.ContainsRune(")]}", r):
			depth--
		case r == ',' && depth == 0:
			values = append(values, strings.TrimSpace(list[start:i]))
			start = i + 1
		}
	}
	return append(values, strings.TrimSpace(list[start:]))
}

// cross lists every choice of one value from each factor, the last factor
// changing fastest.
func cross(factors []factor) [][]string {
	choices := [][]string{{}}
	for _, f := range factors {
		var longer [][]string
		for _, choice := range choices {
			for _, value := range f.values {
				longer = append(longer, append(slices.Clone(choice), value))
			}
		}
		choices = longer
	}
	return choices
}
