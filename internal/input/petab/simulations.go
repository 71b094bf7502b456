package petab

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/input/table"
)

// WriteSimulations writes the measurement table with simulation in place of measurement. It takes
// each series' [Centre] in each row of each group.
func (p *Problem) WriteSimulations(w io.Writer, paths []predict.Solution) error {
	var header []string
	for i, m := range p.measurements {
		if i == 0 || m.File != p.measurements[i-1].File {
			header = append(header, slices.DeleteFunc(slices.Clone(m.header), func(name string) bool { return name == "simulation" || slices.Contains(header, name) })...)
		}
	}
	rows, value := [][]string{slices.Clone(header)}, slices.Index(header, "measurement")
	rows[0][value] = "simulation"
	for _, m := range p.measurements {
		cells := make([]string, len(header))
		for j, name := range header {
			cells[j] = m.get(name).text
		}
		cells[value] = table.FormatNumber(paths[m.group.index].Values[m.place][m.series.index])
		rows = append(rows, cells)
	}
	for _, cells := range rows {
		for j, text := range cells {
			if first, _, _ := strings.Cut(text, ";"); !isNumeral(first) {
				cells[j] = table.AsText(text)
			}
		}
	}
	out := csv.NewWriter(w)
	out.Comma = '\t'
	return out.WriteAll(rows)
}

func isNumeral(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return err == nil
}
