package study

import (
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/output/tables"
)

// heading is the name under which a marginal is summed up: ka[*] for that of any group.
func (m marginal) heading() string {
	if !m.PerGroup {
		return m.Name
	}
	stem, _ := tables.SplitName(m.Name)
	return model.Indexed(stem, "*")
}

// under returns the fit's marginals with that heading: one, or one for each group.
func (o *outcome) under(heading string) (marginals []marginal) {
	for _, m := range o.Marginals {
		if m.heading() == heading {
			marginals = append(marginals, m)
		}
	}
	return marginals
}

// headings looks at every fit, since data files may differ in their series.
func headings(outcomes []*outcome) (names []string) {
	for _, o := range outcomes {
		for _, m := range o.Marginals {
			if name := m.heading(); !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// marginalsOf returns, for each data set that has the heading, the marginals by group and
// then by replicate.
func marginalsOf(heading string, fits sample[*outcome]) (datasets []sample[marginal]) {
	for _, replicates := range fits {
		var byGroup sample[marginal]
		for _, o := range replicates {
			for g, m := range o.under(heading) {
				if g == len(byGroup) {
					byGroup = append(byGroup, nil)
				}
				byGroup[g] = append(byGroup[g], m)
			}
		}
		if len(byGroup) > 0 {
			datasets = append(datasets, byGroup)
		}
	}
	return datasets
}

// independentRanks takes one rank from each data set. Replicates share their truth, and groups
// the parameters of their priors, so it is that of the first replicate, and of each group in turn.
func independentRanks(datasets []sample[marginal]) (ranks []float64) {
	for i, byGroup := range datasets {
		if u := float64(byGroup[i%len(byGroup)][0].Rank); tables.Finite(u) {
			ranks = append(ranks, u)
		}
	}
	return ranks
}

func (r Result) hasGroups() bool {
	return slices.ContainsFunc(r.Parameters, func(q Quantity) bool { return strings.HasSuffix(q.Name, "[*]") })
}
