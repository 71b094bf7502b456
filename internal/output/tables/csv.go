package tables

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/smc"
)

// Text escapes a user's name, so that a spreadsheet does not take it for a formula.
func Text(name string) string { return table.AsText(name) }

// WriteDraws writes draws.csv: a column for each quantity and a row for each
// draw, in digits that read back exactly.
func WriteDraws(w io.Writer, quantities []smc.Quantity) error {
	if len(quantities) == 0 {
		return nil
	}
	header := make([]string, len(quantities))
	for j, q := range quantities {
		header[j] = Text(q.Name)
	}
	if err := csv.NewWriter(w).WriteAll([][]string{header}); err != nil {
		return err
	}
	// Millions of cells pass through here, so none becomes a string.
	var row []byte
	for i := range quantities[0].Draws {
		row = row[:0]
		for _, q := range quantities {
			row = append(strconv.AppendFloat(row, q.Draws[i], 'g', -1, 64), ',')
		}
		row[len(row)-1] = '\n'
		if _, err := w.Write(row); err != nil {
			return err
		}
	}
	return nil
}

// WriteBands writes states.csv or forecast.csv: a row for each group, band and time.
func WriteBands(w io.Writer, groups []GroupBands, calendar *table.Calendar) error {
	header := []string{"time", "kind", "name", "mean", "sd", "q05", "q50", "q95", "given"}
	if len(groups) > 0 && groups[0].Label != "" {
		header = append(header, "group")
	}
	// A failed write is remembered, and Error returns it.
	rows := csv.NewWriter(w)
	_ = rows.Write(header)
	for _, group := range groups {
		given := "all"
		if group.Filtered {
			given = "past"
		}
		for _, of := range kinds(group.Bands) {
			for _, band := range of.bands {
				for i, s := range band.At {
					_ = rows.Write([]string{
						calendar.Format(group.Times[i]), of.kind, Text(band.Name),
						cell(s.Mean), cell(s.SD), cell(s.Q05), cell(s.Q50), cell(s.Q95), given, labelCell(group.Label),
					}[:len(header)])
				}
			}
		}
	}
	rows.Flush()
	return rows.Error()
}

// WritePaths writes solved paths: the time, each of the headings, and with groups their label.
func WritePaths(w io.Writer, headings []string, paths []predict.Solution, calendar *table.Calendar) error {
	header := []string{"time"}
	for _, heading := range headings {
		header = append(header, Text(heading))
	}
	if paths[0].Label != "" {
		header = append(header, "group")
	}
	rows := csv.NewWriter(w)
	_ = rows.Write(header) // Error returns a failure.
	for _, path := range paths {
		for i, values := range path.Values {
			row := []string{calendar.Format(path.Times[i])}
			for _, x := range values {
				row = append(row, cell(x))
			}
			_ = rows.Write(append(row, labelCell(path.Label))[:len(header)])
		}
	}
	rows.Flush()
	return rows.Error()
}

// labelCell leaves a label such as -1 as the data spell it, since a number is no formula.
func labelCell(label string) string {
	if _, err := strconv.ParseFloat(label, 64); err == nil {
		return label
	}
	return Text(label)
}

type bandKind struct {
	kind  string
	bands []smc.Band
}

func kinds(b *smc.Bands) []bandKind {
	return []bandKind{{"state", b.States}, {"fitted", b.Fitted}, {"predicted", b.Predicted}, {"input", b.Inputs}}
}

// WriteDiagnostics writes diagnostics.csv: a row for each step.
func WriteDiagnostics(w io.Writer, steps []smc.Step, calendar *table.Calendar) error {
	rows := [][]string{{"pass", "time", "ess", "log_likelihood", "diverged", "capped", "moves", "acceptance"}}
	for _, s := range steps {
		acceptance := ""
		if s.Moves > 0 {
			acceptance = cell(s.Acceptance)
		}
		rows = append(rows, []string{
			strconv.Itoa(s.Pass), calendar.Format(s.Time), cell(s.ESS), cell(s.LogLikelihood),
			strconv.Itoa(s.Diverged), strconv.Itoa(s.Capped), strconv.Itoa(s.Moves), acceptance,
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func cell(x float64) string {
	if x == 0 {
		return "0"
	}
	return table.FormatNumber(x)
}
