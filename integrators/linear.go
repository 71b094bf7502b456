package integrators

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
)

// A small system x′ = A·x + b with constant coefficients crosses an interval in one exact step: by
// the exponential of [A b; 0 0]·h, from scaling and squaring (Moler and Van Loan 2003).
const (
	taylorOrder = 8
	// Ordinary steps are cheaper if one squaring takes more than mostProducts multiplications, or more
	// than fewProducts where the norm of A·h is below 1.
	mostLinearStates, fewProducts, mostProducts = 10, 80, 600
)

// squarings has the number of squarings in each tier. A particle takes the first tier whose series is
// accurate for it, or else ordinary steps.
var squarings = [...]int{7, 14, 28}

// mostNorm is the norm of A·h up to which a tier's series is good to 1e-10.
func mostNorm(tier int) float64 { return math.Ldexp(1, squarings[tier]-2) }

// coefficients returns [A b] row by row, or nil if the model is not linear with constant ones.
func coefficients(tr *tracing) (rows []vector) {
	if len(tr.x) > mostLinearStates {
		return nil
	}
	t := tr.Input(graph.Varying)
	slope := tr.f(t, tr.x)
	rows = make([]vector, len(slope))
	for _, x := range tr.x {
		column, exact := graph.Derivatives(slope, x)
		if !exact {
			return nil
		}
		for i := range rows {
			rows[i] = append(rows[i], column[i])
		}
	}
	for i, inflow := range tr.f(t, slices.Repeat(vector{tr.Const(0)}, len(tr.x))) {
		rows[i] = append(rows[i], inflow)
	}
	if graph.Jumps(slope, graph.Reads(tr.x...)) || slices.ContainsFunc(slices.Concat(rows...), graph.Reads(append(vector{t}, tr.x...)...)) {
		return nil
	}
	return rows
}

// multiply returns a·b, of matrices whose last rows are implied, and all zeros.
func multiply(a, b []vector) (c []vector, products int) {
	for _, row := range a {
		out := slices.Repeat(vector{row[0].Graph().Const(0)}, len(row))
		for j := range out {
			for k := range b {
				out[j] = out[j].Add(row[k].Mul(b[k][j]))
				if !row[k].Is(0) && !b[k][j].Is(0) {
					products++
				}
			}
		}
		c = append(c, out)
	}
	return c, products
}

// combine returns share·a + b.
func combine(share float64, a, b []vector) (c []vector) {
	for i, row := range a {
		c = append(c, make(vector, len(row)))
		for j, entry := range row {
			c[i][j] = entry.Times(share).Add(b[i][j])
		}
	}
	return c
}

// growth returns F = exp([A b; 0 0]·h) − I, and the work of a squaring. Without the I, slow
// rates keep their digits however often it is squared.
func growth(rows []vector, h *graph.Node, squarings int) (f []vector, products int) {
	var scaled []vector
	for _, row := range rows {
		scaled = append(scaled, make(vector, len(row)))
		f = append(f, slices.Repeat(vector{h.Graph().Const(0)}, len(row)))
		for j, entry := range row {
			scaled[len(f)-1][j] = entry.Mul(h.Times(math.Ldexp(1, -squarings)))
		}
	}
	// Horner's rule.
	for k := taylorOrder; k > 0; k-- {
		higher, _ := multiply(scaled, f)
		f = combine(1/math.Gamma(float64(k+1)), scaled, higher)
	}
	for range squarings {
		var square []vector
		square, products = multiply(f, f)
		f = combine(2, f, square)
	}
	return f, products
}
