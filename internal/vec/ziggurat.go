package vec

import (
	"math"
	"sync"
)

// The ziggurat of Marsaglia and Tsang (2000) covers exp(−x²/2) with 256 layers
// of equal area; the lowest one ends at tailStart and includes the tail.
const (
	layers    = 256
	tailStart = 3.6541528853610088
)

// zigguratEdges gives each layer's half-width, from the bottom up.
var zigguratEdges = sync.OnceValue(func() *[layers + 1]float64 {
	area := tailStart*bell(tailStart) + math.Sqrt(math.Pi/2)*math.Erfc(tailStart/math.Sqrt2)
	edge := [layers + 1]float64{area / bell(tailStart), tailStart}
	for i := 2; i < layers; i++ {
		edge[i] = math.Sqrt(-2 * math.Log(area/edge[i-1]+bell(edge[i-1])))
	}
	return &edge
})

func bell(x float64) float64 { return math.Exp(-x * x / 2) }

func (s *Stream) ziggurat(dst []float64) {
	edge := zigguratEdges()
	// Generator 0 is left to the rare slow cases.
	g, r := s.generator(1), uint64(0)
	for i := 0; i < len(dst); {
		g, r = g.next()
		layer := int(r >> 3 & (layers - 1))
		x := float64(int64(r)>>11) * 0x1p-52 * edge[layer]
		dst[i] = x
		if inner := edge[layer+1]; x*x < inner*inner || s.acceptsEdge(&dst[i], layer, edge) {
			i++
		}
	}
	s.setGenerator(1, g)
}

// acceptsEdge decides a point that lies beyond the layer above. In the lowest
// layer it replaces the point by a draw from the tail.
func (s *Stream) acceptsEdge(x *float64, layer int, edge *[layers + 1]float64) bool {
	if layer > 0 {
		low, high := bell(edge[layer]), bell(edge[layer+1])
		return low+s.Uniform()*(high-low) < bell(*x)
	}
	for {
		excess := -math.Log(s.Uniform()) / tailStart
		if -2*math.Log(s.Uniform()) > excess*excess {
			*x = math.Copysign(tailStart+excess, *x)
			return true
		}
	}
}
