package mixture

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// Cluster labels each point with its cluster, counted from zero. Components are of one
// cluster if a chain of them overlaps, as those along a curved ridge do.
func (p *Proposer) Cluster(points smc.Block, fitted Mixture) (labels []float64) {
	m := slices.DeleteFunc(slices.Clone(fitted), func(c component) bool { return c.broad })
	sizes, common := make([]float64, len(m)), smc.NewBlock(len(m), len(m))
	labels = make([]float64, points.Len())
	for lo := 0; lo < len(labels); lo += BlockSize {
		n := min(BlockSize, len(labels)-lo)
		p.evaluate(m, points.Window(nil, lo, lo+n))
		for k := range m {
			share := p.share[k][:n]
			for i := range share {
				if share[i] == 1 {
					labels[lo+i] = float64(k)
				}
			}
			vec.Div.Apply(share, share, p.total, nil)
			sizes[k] += vec.Sum(share)
			for other := range k {
				common[k][other] += vec.Dot(share, p.share[other])
			}
		}
	}
	cluster := make([]float64, len(m))
	for k := range m {
		cluster[k] = float64(k)
	}
	for k := range m {
		for other := range k {
			if smaller := min(sizes[k], sizes[other]); smaller >= p.tuning.LeastLink*float64(len(labels)) && common[k][other] > p.tuning.LeastOverlap*smaller {
				from, to := cluster[k], cluster[other]
				for i := range cluster {
					if cluster[i] == from {
						cluster[i] = to
					}
				}
			}
		}
	}
	for i, k := range labels {
		labels[i] = cluster[int(k)]
	}
	return labels
}
