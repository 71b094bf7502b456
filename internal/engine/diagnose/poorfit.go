package diagnose

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/smc"
)

// alarmRate is how often each test of a fit may fire on data that the model made.
const alarmRate = 0.002

// Judge returns the warnings of all groups' inspections, and adds to their Misfits.
func Judge(p *engine.Plan, inspections []*Inspection) (warnings []smc.Warning) {
	cells := 0
	for _, in := range inspections {
		warnings, cells = append(warnings, in.warnings...), cells+len(in.residuals)
	}
	var findings []string
	for c, column := range p.Columns {
		series := make([][]residual, len(inspections))
		for g, in := range inspections {
			series[g] = slices.DeleteFunc(slices.Clone(in.residuals), func(r residual) bool { return r.Column != c })
		}
		level := alarmRate / float64(len(p.Columns))
		// Too much spread, or a drift, also puts rows far out, and is then the better account.
		if finding := cmp.Or(findRun(inspections, series, level), findSpread(inspections, series, level), findOutliers(inspections, series, alarmRate/float64(cells))); finding != "" {
			findings = append(findings, column.Series+" "+finding)
		}
	}
	if findings != nil {
		warnings = append(warnings, smc.Warning{Code: "poor-fit", Message: "the data are implausible under the fitted model, so the posterior may be confidently wrong: " + strings.Join(findings, ". And ")})
	}
	return group.Condense(warnings)
}

func cellsOf(residuals []residual) (cells []observe.Cell) {
	for _, r := range residuals {
		cells = append(cells, r.Cell)
	}
	return cells
}

// findOutliers describes the cells whose two-sided probability is below a level.
func findOutliers(inspections []*Inspection, series [][]residual, level float64) string {
	places := markAll(inspections, series, func(r residual) bool { return 2*r.tail < level })
	if places == "" {
		return ""
	}
	return "lies far out at " + places + "; check those rows, or use a family with heavier tails, such as student_t or negative_binomial"
}

// markAll marks the cells that are chosen, and names the first few.
func markAll(inspections []*Inspection, series [][]residual, chosen func(residual) bool) string {
	var places []string
	for g, in := range inspections {
		if found := slices.DeleteFunc(slices.Clone(series[g]), func(r residual) bool { return !chosen(r) }); len(found) > 0 {
			places = append(places, group.ListTimes(in.mark(cellsOf(found)...))+in.ofGroup())
		}
	}
	if len(places) > 3 {
		places = append(places[:3], fmt.Sprintf("and in %d more groups", len(places)-3))
	}
	return strings.Join(places, ", ")
}

func (in *Inspection) ofGroup() string {
	if in.group.Label == "" {
		return ""
	}
	return " in the group " + in.group.Label
}

// findSpread tests Σ score² against χ². Rows that are far out on their own count as if they
// were not, and are left to findOutliers.
func findSpread(inspections []*Inspection, series [][]residual, level float64) string {
	const muchMore, farOut = 1.5, 3.5
	var squares, n float64
	for _, r := range slices.Concat(series...) {
		squares, n = squares+min(r.score*r.score, farOut*farOut), n+1
	}
	if n == 0 || squares < muchMore*n || (distuv.ChiSquared{K: n}).Survival(squares) > level {
		return ""
	}
	places := markAll(inspections, series, func(r residual) bool { return math.Abs(r.score) > 2.5 })
	return fmt.Sprintf("has at least %.2g times the variance that its family allows, with the largest misses at %s; estimate its sd, or for counts use negative_binomial", squares/n, cmp.Or(places, "no row in particular"))
}

// findRun tests the longest run of one sign, and the correlation of neighbours.
func findRun(inspections []*Inspection, series [][]residual, level float64) string {
	// Residuals far below the noise, as of data simulated without any, can do no harm.
	const leastCorrelation, leastVariance = 0.3, 0.05
	var products, squares, n float64
	var longest []residual
	var where *Inspection
	for g, residuals := range series {
		start := 0
		for i, r := range residuals {
			squares += r.score * r.score
			n++
			if i > 0 {
				products += r.score * residuals[i-1].score
			}
			// A cell that the model fixes exactly is on neither side.
			if r.score*residuals[start].score <= 0 {
				start = i
			}
			if i+1-start > len(longest) {
				longest, where = residuals[start:i+1], inspections[g]
			}
		}
	}
	correlation := products / squares
	correlated := correlation > leastCorrelation && distuv.UnitNormal.Survival(correlation*math.Sqrt(n)) < level
	if squares <= leastVariance*n || !correlated && n*math.Exp2(-float64(len(longest))) > level {
		return ""
	}
	side, times := "above", where.mark(cellsOf(longest)...)
	if longest[0].score < 0 {
		side = "below"
	}
	return fmt.Sprintf("strays from the fit in runs, such as the %d values %s it from t = %.10g to %.10g%s; the model lacks something, or the times, doses or t0 are not what it assumes",
		len(longest), side, times[0], times[len(times)-1], where.ofGroup())
}
