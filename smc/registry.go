package smc

import (
	"maps"
	"slices"
	"sync"
)

// The registries in which run files look up names.
var (
	Models        Registry[Model]
	Integrators   Registry[Integrator]
	Filters       Registry[Filter]
	GammaUpdaters Registry[GammaUpdater]
	Resamplers    Registry[Resampler]
)

// A Registry maps names to parts of one kind. It is safe for concurrent use.
//
// A part with settings is a pointer to a struct. Each field with a json tag is
// a run-file key, described by its help tag; it is an int, float64, string,
// bool or []float64. If the part is a [Validator], it is asked once its fields
// are set.
type Registry[T any] struct {
	mu      sync.RWMutex
	entries map[string]entry[T]
}

type entry[T any] struct {
	summary string
	create  func() T
}

// A Validator is a part that can check its own settings. It reports each bad
// one as a [*Mistake] whose path is the key.
type Validator interface {
	Validate() error
}

// Register adds a part under a name, with a one-line summary. Each call of
// create returns a fresh part with its default settings. Register panics if
// the name is taken.
func (r *Registry[T]) Register(name, summary string, create func() T) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, taken := r.entries[name]; taken {
		panic("smc: " + name + " is registered twice")
	}
	if r.entries == nil {
		r.entries = map[string]entry[T]{}
	}
	r.entries[name] = entry[T]{summary, create}
}

// New returns the named part with its default settings.
func (r *Registry[T]) New(name string) (part T, found bool) {
	r.mu.RLock()
	e, found := r.entries[name]
	r.mu.RUnlock()
	if found {
		part = e.create()
	}
	return part, found
}

// Names returns the registered names, sorted.
func (r *Registry[T]) Names() []string {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.Sorted(maps.Keys(r.entries))
}

// Summary returns the line that the name was registered with.
func (r *Registry[T]) Summary(name string) string {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.entries[name].summary
}
