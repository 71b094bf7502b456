package runfile

import (
	"cmp"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/smc"
)

func (r *Run) place(m *smc.Mistake) *placed {
	if where := r.placeInRows(m.Path); where != "" {
		return &placed{mistake: &smc.Mistake{Message: where + ": " + m.Message}}
	}
	return &placed{r.placeOf(m.Path), m}
}

// placeOf follows a path as far as it leads, in the run file or in what that imports.
func (r *Run) placeOf(path []string) place {
	own := r.tree.nearest(path)
	if imported, length := r.Import.find(path); length > len(own.path()) {
		return imported
	}
	return own.place
}

// placeInRows returns "" unless the path leads to a cell or a dose.
func (r *Run) placeInRows(path []string) string {
	index := func(text string, length int) (int, bool) {
		i, err := strconv.Atoi(text)
		return i, err == nil && i >= 0 && i < length
	}
	group, ok := 0, len(r.rows) > 0
	if len(path) > 2 && path[0] == "groups" {
		group, ok = index(path[1], len(r.rows))
		path = path[2:]
	}
	switch {
	case !ok:
	case len(path) == 3 && path[0] == "data":
		if row, ok := index(path[2], len(r.rows[group].Data.Times)); ok {
			return r.cellPlace(r.rows[group], path[1], row)
		}
	case len(path) == 2 && path[0] == "dose":
		if dose, ok := index(path[1], len(r.rows[group].Doses)); ok {
			return r.dosePlace(r.rows[group], dose)
		}
	}
	return ""
}

// inFiles yields each file that was read and has the group, with its index there.
func (r *Run) inFiles(label string) iter.Seq2[*table.Table, int] {
	return func(yield func(*table.Table, int) bool) {
		for _, file := range []*table.Table{r.table, r.lastRead.Load()} {
			if file == nil {
				continue
			}
			if g := file.Rows.Find(label); g >= 0 && !yield(file, g) {
				return
			}
		}
	}
}

// cellPlace finds a cell in the files that were read, or else describes it by its time.
func (r *Run) cellPlace(group table.Group, series string, row int) string {
	t := group.Data.Times[row]
	if r.Import.HasMeasurements() {
		if where := r.Import.Problem.PlaceOf(r.Import.rows.Find(group.Label), series, row, t); where != "" {
			return where
		}
	}
	first, _ := slices.BinarySearch(group.Data.Times, t)
	for file, g := range r.inFiles(group.Label) {
		data := file.Rows[g].Data
		at, _ := slices.BinarySearch(data.Times, t)
		at += row - first
		if at < len(data.Times) && data.Times[at] == t {
			ours, theirs := findSeries(group.Data, series), findSeries(data, series)
			if ours == nil || theirs != nil && cmp.Compare(ours.Values[row], theirs.Values[at]) == 0 {
				return file.Place(g, series, at)
			}
		}
	}
	return inGroup(group.Label) + strings.TrimSpace("data "+series+" at "+r.Calendar.Format(t))
}

// dosePlace finds a dose in the files that were read.
func (r *Run) dosePlace(group table.Group, index int) string {
	dose := &group.Doses[index]
	for file, g := range r.inFiles(group.Label) {
		same := func(d table.Dose) bool { return d.Time == dose.Time && describeDose(&d) == describeDose(dose) }
		if i := slices.IndexFunc(file.Rows[g].Doses, same); i >= 0 {
			return file.DosePlace(g, i)
		}
	}
	return "data"
}
