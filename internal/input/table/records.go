package table

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/smc"
)

// The values of EVID.
const (
	observationEvent = iota
	doseEvent
	otherEvent
	resetEvent
	resetAndDoseEvent
)

// readRecords reads the rows of a pharmacometric file, which stay in the file's order.
func (r *reader) readRecords(members []member, times []float64, doses []*Dose, observed []bool, decimal byte) error {
	var series []int32
	if r.seriesNames != nil {
		var err error
		if series, err = r.matchEndpoints(observed); err != nil {
			return err
		}
		for row := range observed {
			observed[row] = series[row] >= 0
		}
	}
	isInput := func(i int) bool { return i < len(r.found) && slices.Contains(r.Inputs, r.found[i]) }
	values := make([]readings, len(r.values))
	for i, c := range r.values {
		if isInput(i) {
			values[i] = readings{column: c, values: r.readNumbers(c, decimal, "an input must be a number")}
		} else {
			values[i] = r.readValues(c, decimal, observed)
		}
	}
	if len(r.faults) > 0 {
		return nil
	}
	// The series come in the order of the request.
	var order []int
	for _, name := range r.Series {
		if i := slices.Index(r.found, name); i >= 0 {
			order = append(order, i)
			if series == nil || isInput(i) {
				name = r.values[i].name
			}
			r.table.Headings = append(r.table.Headings, name)
		}
	}
	for _, m := range members {
		r.orderRecords(m, times, doses)
		rows := r.startDosedGroup(m, times, doses, values, isInput)
		for _, i := range order {
			own := slices.Clone(rows)
			for k, row := range own {
				if series != nil && !isInput(i) && int(series[row]) != i {
					own[k] = -1
				}
			}
			r.addSeries(r.found[i], values[min(i, len(values)-1)], own)
		}
	}
	if r.Observations && !r.clean {
		r.warnOfUnreadColumns(func(row int) bool {
			return observed[row] && slices.ContainsFunc(r.values, func(c *column) bool { return !slices.Contains(r.Inputs, c.name) && isNumber(c.cells[row]) })
		})
	}
	return nil
}

// startDosedGroup is startGroup with the doses set apart. It returns the other rows.
func (r *reader) startDosedGroup(m member, times []float64, doses []*Dose, values []readings, isInput func(int) bool) (rows []int32) {
	var own []Dose
	var doseRows []int32
	for _, row := range m.rows {
		dose := doses[row]
		if dose == nil {
			rows = append(rows, row)
			continue
		}
		dose.Time, dose.Row = times[row], len(rows)
		for i, column := range values {
			if x := column.values[row]; isInput(i) && !math.IsNaN(x) {
				if dose.Inputs == nil {
					dose.Inputs = map[string]float64{}
				}
				dose.Inputs[r.found[i]] = x
			}
		}
		own, doseRows = append(own, *dose), append(doseRows, row)
	}
	r.startGroup(m, times, rows)
	last := len(r.table.Rows) - 1
	r.table.Rows[last].Doses, r.table.origins[last].doses = own, doseRows
	return rows
}

// orderRecords checks that a subject's rows are together and in order of time. Where
// the clock starts again at a reset, it shifts the times to follow on.
func (r *reader) orderRecords(m member, times []float64, doses []*Dose) {
	var before, restartedFrom, restartedAt float64
	for k, row := range m.rows {
		t := times[row]
		switch {
		case k == 0:
		case row != m.rows[k-1]+1:
			r.fault(r.cellErrorf(r.labels[0], int(row), "this subject's rows ended on line %d, and NONMEM would take these for another's; put them together, or give these a label of their own", r.lines[m.rows[k-1]]))
			return
		case t >= before:
		case doses[row] != nil && doses[row].Reset && r.table.Calendar == nil:
			restartedFrom = t
			restartedAt = times[row-1]
			doses[row].Restarted = true
			r.warnf("shifted-times", int(r.lines[row]), "%s starts again at this reset, so times from here on are shifted to follow the row before: %s becomes %s%s; any other such reset is treated alike",
				r.time.name, FormatNumber(t), FormatNumber(restartedAt), m.inGroup())
		default:
			r.fault(r.cellErrorf(r.time, int(row), "the time goes back from %s; sort the rows%s by time, or mark a new start with EVID 3 or 4", r.time.cells[row-1], m.inGroup()))
			return
		}
		before = t
		if restartedFrom != restartedAt {
			times[row] = restartedAt + (t - restartedFrom)
		}
	}
}

// readDoses returns each row's dose, if it has one, and whether it is an observation.
func (r *reader) readDoses(decimal byte) (doses []*Dose, observed []bool) {
	var columns [itemCount][]float64
	for item, c := range r.items {
		if c != nil && item != cmtItem {
			columns[item] = r.readNumbers(c, decimal, "not a number")
		}
	}
	doses, observed = make([]*Dose, len(r.lines)), make([]bool, len(r.lines))
	for row := range r.lines {
		// NONMEM takes an empty item for zero.
		var v itemValues
		for item, column := range columns {
			if column != nil && !math.IsNaN(column[row]) {
				v[item] = column[row]
			}
		}
		compartment := ""
		if c := r.items[cmtItem]; c != nil && !r.isMissing(c.cells[row]) {
			v[cmtItem], _ = parseNumber(c.cells[row], decimal)
			if code := Code(canonical(c.cells[row])); code != "0" {
				compartment = strings.Clone(code)
			}
		}
		if r.items[evidItem] == nil && v[amtItem] != 0 {
			v[evidItem] = doseEvent
		}
		if item, why := v.refusal(); why != "" {
			r.badCell(r.items[item], row, why)
			continue
		}
		doses[row], observed[row] = v.dose(compartment), v[evidItem] == observationEvent && v[mdvItem] == 0
	}
	return doses, observed
}

// itemValues are the items of one row.
type itemValues [itemCount]float64

// refusal returns the item that keeps the row from being read, and why.
func (v itemValues) refusal() (item int, why string) {
	among := func(item int, valid ...float64) bool { return slices.Contains(valid, v[item]) }
	doses := among(evidItem, doseEvent, resetAndDoseEvent)
	switch {
	case !among(evidItem, observationEvent, doseEvent, otherEvent, resetEvent, resetAndDoseEvent):
		return evidItem, "EVID must be 0, 1, 2, 3 or 4"
	case !among(mdvItem, 0, 1, 100, 101):
		return mdvItem, "MDV must be 0 or 1"
	case v[cmtItem] < 0:
		return cmtItem, "a negative CMT, which turns a compartment off, is not supported"
	case !among(ssItem, 0, 1):
		return ssItem, "SS=" + FormatNumber(v[ssItem]) + " is not supported, only SS=0 and SS=1; write the earlier doses out with ADDL and II"
	case v[amtItem] < 0:
		return amtItem, "AMT cannot be negative"
	case v[ssItem] == 1 && v[amtItem] == 0:
		return ssItem, "SS=1 with AMT=0, a constant infusion at steady state, is not supported; give AMT as RATE times II"
	case !doses:
		for _, item := range []int{amtItem, rateItem, addlItem} {
			if v[item] != 0 {
				return item, itemNames[item] + " must be zero or empty on a row that is no dose; a dose has an AMT, and EVID 1 or 4"
			}
		}
	case v[rateItem] < 0 && !among(rateItem, smc.RateOfRoute, smc.DurationOfRoute):
		return rateItem, "RATE must be positive, 0, -1 or -2"
	case v[addlItem] < 0 || v[addlItem] != math.Trunc(v[addlItem]) || v[addlItem] > math.MaxInt32:
		return addlItem, "ADDL must be a whole number of further doses"
	case v[iiItem] < 0:
		return iiItem, "II cannot be negative"
	case v[addlItem] > 0 && v[iiItem] == 0:
		return addlItem, "ADDL needs a positive interval II"
	case v[ssItem] == 1 && v[iiItem] == 0:
		return ssItem, "SS=1 needs a positive interval II"
	}
	return 0, ""
}

// dose returns nil for a row that does not act on the states.
func (v itemValues) dose(compartment string) *Dose {
	if v[evidItem] == observationEvent || v[evidItem] == otherEvent {
		return nil
	}
	dose := &Dose{Dose: smc.Dose{Reset: v[evidItem] != doseEvent}, Restarted: v[restartItem] != 0}
	if v[amtItem] != 0 {
		dose.Amount, dose.Rate, dose.Compartment = v[amtItem], v[rateItem], compartment
		dose.Additional, dose.Interval, dose.SteadyState = int(v[addlItem]), v[iiItem], v[ssItem] == 1
	}
	return dose
}

// itemsOf returns the cells that a dose was read from, or those of another row.
func itemsOf(dose *Dose, observed bool, number func(float64) string) (cells [itemCount]string) {
	v := itemValues{evidItem: otherEvent, mdvItem: 1}
	flag := func(b bool) float64 {
		if b {
			return 1
		}
		return 0
	}
	compartment := ""
	switch {
	case dose != nil:
		v = itemValues{doseEvent, 1, dose.Amount, 0, dose.Rate, float64(dose.Additional), dose.Interval, flag(dose.SteadyState), flag(dose.Restarted)}
		compartment = AsText(dose.Compartment)
		if dose.Reset {
			v[evidItem] = resetEvent + flag(dose.Amount != 0)
		}
	case observed:
		v = itemValues{}
	}
	for item, x := range v {
		cells[item] = number(x)
	}
	cells[cmtItem] = cmp.Or(compartment, "0")
	return cells
}
