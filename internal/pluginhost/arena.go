package pluginhost

import (
	"os"
	"runtime"
	"sync"

	"github.com/smcctl/smcctl/internal/pluginpb"
	"github.com/smcctl/smcctl/internal/pluginwire"
)

// regionSize has room for a usual batch and its solver memory.
const regionSize = 4 * usualMessage

// An arena is memory shared with a plugin, with a region for each core. Sending
// a batch through the socket costs as much as integrating a small model does.
type arena struct {
	memory []byte

	mu sync.Mutex
	// idle is a stack of offsets, so that the warmest region is used next.
	idle []uint64
}

// newArena returns nil where memory cannot be shared.
func newArena() (*arena, *os.File) {
	regions := runtime.NumCPU()
	memory, file := pluginwire.NewShared(regions * regionSize)
	if memory == nil {
		return nil, nil
	}
	a := &arena{memory: memory}
	for k := range uint64(regions) {
		a.idle = append(a.idle, k*regionSize)
	}
	// Close cannot unmap it, since a call may be under way.
	runtime.AddCleanup(a, pluginwire.FreeShared, memory)
	return a, file
}

// reserve returns a region for one call, or nil if there is none that fits.
func (a *arena) reserve(particles, columns int) *pluginpb.Region {
	if a == nil || particles*columns*pluginwire.CellSize > regionSize {
		return nil
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	last := len(a.idle) - 1
	if last < 0 {
		return nil
	}
	region := &pluginpb.Region{Offset: a.idle[last], Particles: uint32(particles)}
	a.idle = a.idle[:last]
	return region
}

func (a *arena) release(region *pluginpb.Region) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.idle = append(a.idle, region.Offset)
}
