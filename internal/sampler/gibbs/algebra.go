package gibbs

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
)

type nodes = []*graph.Node

// dot returns sum + a·b.
func dot(a, b nodes, sum *graph.Node) *graph.Node {
	for k := range a {
		sum = sum.Add(a[k].Mul(b[k]))
	}
	return sum
}

// apply returns origin + m·x.
func apply(m []nodes, x, origin nodes) (y nodes) {
	for j, row := range m {
		y = append(y, dot(row, x, origin[j]))
	}
	return y
}

func difference(a, b nodes) (d nodes) {
	for j := range a {
		d = append(d, a[j].Sub(b[j]))
	}
	return d
}

func transposed(m []nodes) []nodes {
	t := make([]nodes, len(m))
	for _, row := range m {
		for k, entry := range row {
			t[k] = append(t[k], entry)
		}
	}
	return t
}

// solve returns m⁻¹·b by Gauss-Jordan elimination. m is triangular in some order, and so needs no pivoting.
func solve(m []nodes, b nodes) (x nodes) {
	rows := make([]nodes, len(m))
	for j, row := range m {
		rows[j] = append(slices.Clone(row), b[j])
	}
	for j, pivot := range rows {
		for i, row := range rows {
			if i == j || row[j].Is(0) {
				continue
			}
			factor := row[j].Div(pivot[j])
			for k := j + 1; k < len(row); k++ {
				row[k] = row[k].Sub(factor.Mul(pivot[k]))
			}
		}
	}
	for j, row := range rows {
		x = append(x, row[len(m)].Div(row[j]))
	}
	return x
}
