package runfile

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/petab"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
)

// An Import is what SBML or PEtab has brought to a run. Either gives a typed model, over which
// the run file's own sections are laid.
type Import struct {
	// Document is the SBML file, and Problem the PEtab problem around it, or nil.
	Document *sbml.Document
	Problem  *petab.Problem
	// File is the one that the run file names.
	File string
	// Centres has the formula of each of the problem's series, without its noise.
	Centres []*expr.Tree

	places sbml.Places
	// firstEvent is the index of the first imported event, since the run file's come before.
	firstEvent int
	// amounts has the state that stands for each concentration that the run file's events change,
	// in a compartment whose size changes too.
	amounts map[string]amount
	// rows are the problem's measurements, while the run fits those.
	rows table.Rows
}

// HasMeasurements reports whether the run's data are those of its PEtab problem.
func (i *Import) HasMeasurements() bool { return i != nil && i.rows != nil }

// IsPEtab reports whether there is a PEtab problem.
func (i *Import) IsPEtab() bool { return i != nil && i.Problem != nil }

func (i *Import) withOtherData() *Import {
	if i == nil {
		return nil
	}
	other := *i
	other.rows = nil
	return &other
}

// find returns the place of the longest start of a path that was imported, and that start's length.
func (i *Import) find(path []string) (place, int) {
	if i == nil {
		return place{}, 0
	}
	if len(path) > 1 && path[0] == "events" {
		index, _ := strconv.Atoi(path[1])
		path = model.Path{"events", strconv.Itoa(index - i.firstEvent)}.To(path[2:]...)
	}
	at, length := i.places.Find(path)
	return place{source: at.File, line: at.Line}, length
}

// startFrom makes a copy of an imported model the one that the run file's sections change.
func (l *loader) startFrom(imported *model.Model) {
	m := *imported
	m.Groups, m.Inputs = nil, nil
	l.Model = &m
	l.Warnings = append(l.Warnings, l.Import.Document.Warnings...)
}

// overlay returns the imported entries of a section, each replaced by the run file's own of the
// same name if it has one, and then the run file's others.
func overlay[T any](l *loader, section model.Path, imported, own []T, name func(T) string) []T {
	all, index := slices.Clone(imported), map[string]int{}
	for i, entry := range imported {
		index[name(entry)] = i
	}
	for _, entry := range own {
		if i, replaces := index[name(entry)]; replaces {
			all[i] = entry
		} else {
			all = append(all, entry)
		}
	}
	// resolved.yaml must load again.
	if len(all) > maxKeys {
		l.failIn(section, "with what is imported, it has more entries than the limit of %d", maxKeys)
	}
	return all
}

func formulaName(f model.Formula) string   { return f.Name }
func variableName(v model.Variable) string { return v.Name }

// asRunFile replaces the tree of a PEtab problem's own YAML file with that of a run file that names it.
func (l *loader) asRunFile() {
	if l.tree.child(petab.VersionKey) != nil {
		l.tree = &node{place: place{source: l.Path}, kind: mapping}
		l.tree.add("petab", &node{place: l.tree.place, kind: scalar, text: filepath.Base(l.Path)})
	}
}

// loadImport reads the SBML or PEtab that the run file names, if any, and reports whether loading can go on.
func (l *loader) loadImport() bool {
	before := len(l.mistakes)
	manifest := l.tree.child("petab")
	nominal := l.tree.child("nominal")
	dynamics := l.tree.child("model")
	fixed := false
	if nominal.given() {
		fixed, _ = l.boolean(nominal)
	}
	switch file := dynamics.childFold("sbml"); {
	case manifest.given():
		l.importPEtab(manifest, fixed)
	case fixed:
		l.fail(nominal, "only a PEtab problem has nominal values")
	case file != nil:
		l.fields(dynamics, "sbml", "let", "equations", "reactions", "diffusion")
		if len(l.mistakes) == before {
			l.importSBML(file)
		}
	}
	return len(l.mistakes) == before
}

// localFile returns the path that a node names, or "" after a mistake.
func (l *loader) localFile(n *node) string {
	switch {
	case n.kind != scalar || n.text == "-":
		l.fail(n, "expected a path, not %s", n.describe())
	case strings.Contains(n.text, "://"):
		l.fail(n, "smcctl reads only local files; download this one first")
	default:
		return l.filePath(n)
	}
	return ""
}
