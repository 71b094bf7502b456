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

// steps gives each layer's half-width and the height of its base, from the bottom up.
type steps struct{ edge, height [layers + 1]float64 }

var zigguratSteps = sync.OnceValue(func() *steps {
	area := tailStart*bell(tailStart) + math.Sqrt(math.Pi/2)*math.Erfc(tailStart/math.Sqrt2)
	var z steps
	z.edge[0], z.edge[1], z.height[1], z.height[layers] = area/bell(tailStart), tailStart, bell(tailStart), 1
	for i := 2; i < layers; i++ {
		z.height[i] = z.height[i-1] + area/z.edge[i-1]
		z.edge[i] = math.Sqrt(-2 * math.Log(z.height[i]))
	}
	return &z
})

func bell(x float64) float64 { return math.Exp(-x * x / 2) }

func (s *Stream) ziggurat(dst []float64) {
	for z := zigguratSteps(); len(dst) > 0; {
		n, layer := s.zigguratCore(dst, &z.edge)
		if n < len(dst) && s.acceptsEdge(&dst[n], layer, &z.height) {
			n++
		}
		dst = dst[n:]
	}
}

// zigguratCore draws until a point falls beyond the layer above its own, as one in
// seventy does, and returns its place and layer. With no call in it, the loop keeps
// the generator in registers. Generator 0 is left to acceptsEdge.
func (s *Stream) zigguratCore(dst []float64, edge *[layers + 1]float64) (n, layer int) {
	g, r := s.generator(1), uint64(0)
	for n = 0; n < len(dst); n++ {
		g, r = g.next()
		layer = int(r >> 3 & (layers - 1))
		x := float64(int64(r)>>11) * 0x1p-52 * edge[layer]
		dst[n] = x
		if x*x >= edge[layer+1]*edge[layer+1] {
			break
		}
	}
	s.setGenerator(1, g)
	return n, layer
}

// acceptsEdge decides a point that lies beyond the layer above. In the lowest
// layer it replaces the point by a draw from the tail.
func (s *Stream) acceptsEdge(x *float64, layer int, height *[layers + 1]float64) bool {
	if layer > 0 {
		low, high := height[layer], height[layer+1]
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
