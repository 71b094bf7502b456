package table

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/smcctl/smcctl/internal/spell"
)

// canonical undoes what saving does to a name: accents stored apart, and the
// apostrophe that keeps a spreadsheet from seeing a formula.
func canonical(name string) string {
	if rest, ok := strings.CutPrefix(name, "'"); ok && looksLikeFormula(rest) {
		name = rest
	}
	return norm.NFC.String(name)
}

// looksLikeFormula reports whether a spreadsheet would run a name as a formula. Like spreadsheets, it skips
// leading white space.
func looksLikeFormula(name string) bool {
	visible := strings.TrimLeftFunc(name, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) })
	return strings.IndexAny(visible, "=+-@") == 0 || strings.IndexAny(name, "\t\r") == 0
}

// oneLine keeps the name of a file or a sheet from breaking up a message.
func oneLine(name string) string {
	return strings.NewReplacer("\n", `\n`, "\t", `\t`).Replace(name)
}

// fold returns a name's key for loose matching. Beyond what canonical does, it drops letter case, single
// quotes around the name, and the difference between "in bed", "in_bed" and R's "in.bed".
func fold(name string) string {
	name, _ = cutSingleQuotes(name)
	words := strings.FieldsFunc(norm.NFKC.String(canonical(name)), func(r rune) bool { return unicode.IsSpace(r) || r == '_' || r == '.' })
	return strings.ToLower(strings.Join(words, " "))
}

func foldedSet(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[fold(name)] = true
	}
	delete(set, "")
	return set
}

// match returns each wanted name's index among the names, or -1. Exact matches
// come first, then those by letter case, then those by fold; a name is never
// given out twice.
func match(wanted, names []string) ([]int, error) {
	found := slices.Repeat([]int{-1}, len(wanted))
	taken := make([]bool, len(names))
	for _, key := range []func(string) string{canonical, func(s string) string { return strings.ToLower(canonical(s)) }, fold} {
		free := map[string][]int{}
		for i, name := range names {
			if !taken[i] && name != "" {
				free[key(name)] = append(free[key(name)], i)
			}
		}
		for w, name := range wanted {
			fitting := free[key(name)]
			switch {
			case found[w] >= 0 || len(fitting) == 0:
			case len(fitting) > 1:
				return nil, fmt.Errorf("both %q and %q fit the name %s; rename one", names[fitting[0]], names[fitting[1]], name)
			case taken[fitting[0]]:
				return nil, fmt.Errorf("%q fits both %s and %s; spell it exactly like one of them", names[fitting[0]], wanted[slices.Index(found, fitting[0])], name)
			default:
				found[w], taken[fitting[0]] = fitting[0], true
			}
		}
	}
	return found, nil
}

// List joins names for a message, leaving out empty ones and all but the first few.
func List(names []string) string {
	const most = 30
	var shown []string
	for _, name := range names {
		if len(shown) == most {
			shown = append(shown, "…")
			break
		}
		if name != "" {
			quoted := fmt.Sprintf("%.60q", name)
			if !strings.ContainsAny(quoted, `,\`) {
				quoted = quoted[1 : len(quoted)-1]
			}
			shown = append(shown, quoted)
		}
	}
	return strings.Join(shown, ", ")
}

// namedColumn finds the column that an option names.
func (r *reader) namedColumn(option, name string) (int, error) {
	found, err := match([]string{name}, r.names)
	if err != nil {
		return 0, r.errorf(r.line, "%v", err)
	}
	if found[0] < 0 {
		hint := ""
		if nearest, ok := spell.Nearest(name, r.names); ok {
			hint = fmt.Sprintf("; did you mean %q?", nearest)
		}
		return 0, r.errorf(r.line, "%s names the column %q, but the columns are %s%s", r.option(option), name, List(r.names), hint)
	}
	return found[0], nil
}

// SoundsLikeTime reports whether a heading suggests a time, as "Day" and "time (h)" do.
func SoundsLikeTime(name string) bool {
	return hasWord(name, "time", "date", "datetime", "timestamp", "year", "month", "week", "day", "hour", "minute", "second", "elapsed", "clock")
}

// words returns the runs of letters, in lower case.
func words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
}

// hasWord reports whether text has one of the words, or its plural.
func hasWord(text string, wanted ...string) bool {
	return slices.ContainsFunc(words(text), func(word string) bool {
		return slices.Contains(wanted, word) || slices.Contains(wanted, strings.TrimSuffix(word, "s"))
	})
}

// timeColumn returns the column that the options name, or else t or time, or else the first. It takes another
// only if the first cannot be the time.
func (r *reader) timeColumn() (int, error) {
	if r.Time != "" {
		return r.namedColumn("time", r.Time)
	}
	used, ofGroups := slices.Concat(r.valueHeadings(), r.Group, r.Covariates), foldedSet(slices.Concat(r.Group, r.Covariates))
	var called, alike []int
	for i, name := range r.names {
		switch folded := fold(name); {
		case slices.Contains(used, name):
		case folded == "t" || folded == "time":
			called = append(called, i)
		case SoundsLikeTime(name):
			alike = append(alike, i)
		}
	}
	usedFolded := foldedSet(used)
	if len(called) > 1 {
		// Of "time" and "t", the second may be a temperature T.
		rest := slices.DeleteFunc(slices.Clone(called), func(i int) bool { return usedFolded[fold(r.names[i])] && !slices.Contains(r.names, "T") })
		if len(rest) > 0 {
			called = rest
		}
		if exact := slices.IndexFunc(called, func(i int) bool { return r.names[i] == "t" }); exact > 0 {
			called[0], called[exact] = called[exact], called[0]
		}
	}
	if len(called) > 0 {
		return r.chooseTime(called[0], called[1:]), nil
	}
	if r.nonmem() {
		return 0, r.errorf(r.line, "there is no column TIME among %s; name the time with %s", List(r.names), r.option("time"))
	}

	holds := func(column int, is func(string) bool) bool {
		return slices.ContainsFunc(r.sample, func(row record) bool { return is(row.cell(column)) })
	}
	// pandas and readr make up a heading for row names.
	first := max(0, slices.IndexFunc(r.names, func(name string) bool {
		return name != "" && name != "Unnamed: 0" && name != "...1" && !ofGroups[fold(name)]
	}))
	misspelt := slices.Contains(alike, first)
	stopwatch := slices.IndexFunc(r.names, func(name string) bool {
		return SoundsLikeTime(name) && r.sampled(slices.Index(r.names, name), isElapsed)
	})
	alike = slices.DeleteFunc(alike, func(i int) bool { return usedFolded[fold(r.names[i])] || !holds(i, isValue) })
	switch {
	case slices.Contains(alike, first):
		if len(alike) > 1 {
			r.finerTime = r.names[alike[1]]
		}
		return first, nil
	case first > 0 && holds(0, isDate) && len(alike) == 0:
		return 0, nil
	case !usedFolded[fold(r.names[first])] && holds(first, isValue):
		return r.chooseTime(first, append(alike, r.likelierTimes(first, usedFolded)...)), nil
	case len(alike) > 0:
		return r.chooseTime(alike[0], alike[1:]), nil
	case misspelt, r.sampled(first, isElapsed):
		// Its cells will be reported if they are no times.
		return first, nil
	case stopwatch >= 0:
		return stopwatch, nil
	case first > 0 && holds(0, isValue):
		r.warnf("time-column", r.line, "took the row names for times; if that is wrong, set %s", r.option("time"))
		return 0, nil
	}
	return 0, r.errorf(r.line, "cannot tell which of the columns %s holds the time; name it with %s", List(r.names), r.option("time"))
}

func (r *reader) chooseTime(column int, rivals []int) int {
	if len(rivals) > 0 {
		r.warnf("time-column", r.line, "took %q for the time, and not %q; set %s to choose", r.names[column], r.names[rivals[0]], r.option("time"))
	}
	return column
}
