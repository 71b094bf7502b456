package tables

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/smc"
)

// FewGroups is the largest number of groups whose quantities are listed one by one.
const FewGroups = 4

// GroupBands are the bands of one group, whose label is empty in a run without groups.
type GroupBands struct {
	Label string
	*smc.Bands
}

// SplitName takes ka[3] apart. A name without an index comes back whole.
func SplitName(name string) (stem, index string) {
	stem, index, _ = strings.Cut(name, "[")
	return stem, strings.TrimSuffix(index, "]")
}

// Shared returns the estimates that belong to no group.
func (s *Summary) Shared() Estimates {
	return slices.DeleteFunc(slices.Clone(s.Parameters), func(e Estimate) bool {
		stem, _ := SplitName(e.Name)
		return slices.Contains(s.PerGroup, stem)
	})
}

// Listed returns the estimates that get a row each in a table.
func (s *Summary) Listed() Estimates {
	if s.Data.Groups <= FewGroups {
		return s.Parameters
	}
	return s.Shared()
}

// Across returns each group's estimate of a per-group quantity.
func (s *Summary) Across(name string) (es Estimates) {
	for _, e := range s.Parameters {
		if stem, _ := SplitName(e.Name); stem == name {
			es = append(es, e)
		}
	}
	return es
}

// GroupTable sums up in a row each per-group quantity that is not listed. It is nil if there is none.
func (s *Summary) GroupTable() *Table {
	if len(s.PerGroup) == 0 || s.Data.Groups <= FewGroups {
		return nil
	}
	t := &Table{Header: []string{fmt.Sprintf("%d groups", s.Data.Groups), "lowest mean", "median mean", "highest mean", "median sd"}, Labels: 1}
	for _, name := range s.PerGroup {
		es := slices.DeleteFunc(s.Across(name), func(e Estimate) bool { return !Finite(float64(e.Mean)) })
		if len(es) == 0 {
			t.Add(name, "n/a", "n/a", "n/a", "n/a")
			continue
		}
		slices.SortStableFunc(es, func(a, b Estimate) int { return cmp.Compare(a.Mean, b.Mean) })
		var means, sds []float64
		for _, e := range es {
			means, sds = append(means, float64(e.Mean)), append(sds, float64(e.SD))
		}
		sd := Number(smc.Summarize(sds).Q50)
		extreme := func(e Estimate) string {
			_, label := SplitName(e.Name)
			return Rounded(e.Mean, sd) + " [" + label + "]"
		}
		t.Add(name, extreme(es[0]), Rounded(Number(smc.Summarize(means).Q50), sd), extreme(es[len(es)-1]), Rounded(sd, sd))
	}
	return t
}
