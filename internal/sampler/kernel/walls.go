package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Trajectories bounce off the bounds of a walled coordinate (Neal 2011, section 5.1).

// overshoot is how far a coordinate lies beyond its walls, with the sign of its side.
func overshoot(z, width float64) float64 {
	if width > 0 && (z < 0 || z > width) {
		return z - min(max(z, 0), width)
	}
	return 0
}

// dropOutsiders gives up the trajectories that start beyond a wall, since none could lead back there.
func (t *trajectories) dropOutsiders(walls []float64) {
	for j, width := range walls {
		for i, z := range t.Z[j] {
			if overshoot(z, width) != 0 {
				t.Z[0][i] = math.NaN()
			}
		}
	}
}

// reflect mends a step that has passed walls, by mirroring the part after each.
func (h *Hamiltonian) reflect(t *trajectories, walls []float64) {
	if walls == nil {
		return
	}
	momentum := make([]float64, len(t.Z))
	for i := range t.Size() {
		for bounces := 0; !math.IsNaN(t.Z[0][i]); bounces++ {
			wall, since := h.firstWall(t, i, walls, momentum)
			if wall < 0 {
				break
			}
			normal := h.axes.RawRowView(wall)
			kick := -2 * floats.Dot(normal, momentum) / floats.Dot(normal, normal)
			for j := range t.Z {
				t.momentum[j][i] += kick * normal[j]
				t.Z[j][i] += since * kick * floats.Dot(h.axes.RawRowView(j), normal)
			}
			if bounces == h.tuning.MostBounces {
				t.Z[0][i] = math.NaN()
			}
		}
	}
}

// firstWall returns the coordinate whose wall a particle passed first, or −1, and how long ago
// that was. If there is one, it also writes the particle's momentum.
func (h *Hamiltonian) firstWall(t *trajectories, i int, walls, momentum []float64) (wall int, longest float64) {
	wall = -1
	for j, width := range walls {
		beyond := overshoot(t.Z[j][i], width)
		if beyond == 0 {
			continue
		}
		for k := range momentum {
			momentum[k] = t.momentum[k][i]
		}
		if since := beyond / floats.Dot(h.axes.RawRowView(j), momentum); since > longest {
			wall, longest = j, since
		}
	}
	return wall, longest
}
