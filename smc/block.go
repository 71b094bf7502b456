package smc

// A Block holds particles column by column: b[j][i] is quantity j of particle
// i. All its columns have one length.
type Block [][]float64

// NewBlock returns a block of zeros.
func NewBlock(columns, particles int) Block {
	// An odd number of cache lines between columns spreads them over the cache's sets.
	stride := (particles+15)/16*16 + 8
	cells := make([]float64, columns*stride)
	b := make(Block, columns)
	for j := range b {
		b[j] = cells[j*stride : j*stride+particles : (j+1)*stride]
	}
	return b
}

// Len returns the number of particles, or zero for a block with no columns.
func (b Block) Len() int {
	if len(b) == 0 {
		return 0
	}
	return len(b[0])
}

// Clone returns a copy that shares no memory with b.
func (b Block) Clone() Block {
	c := NewBlock(len(b), b.Len())
	for j := range b {
		copy(c[j], b[j])
	}
	return c
}

// Window points view at particles lo to hi of b and returns it. It allocates
// only when view has room for fewer columns than b has.
func (b Block) Window(view Block, lo, hi int) Block {
	view = view[:0]
	for _, column := range b {
		view = append(view, column[lo:hi])
	}
	return view
}

// Rand fills slices with random numbers. It serves one goroutine.
type Rand interface {
	// Uniforms draws from the open interval (0, 1).
	Uniforms(dst []float64)
	// Normals draws from N(0, 1).
	Normals(dst []float64)
	// Gammas draws from Gamma(shape, 1).
	Gammas(dst []float64, shape float64)
}
