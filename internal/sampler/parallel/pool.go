package parallel

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

// spins is how often an idle goroutine looks for work before it sleeps. A filter
// step can take less time than waking a sleeping thread does.
const spins = 50_000

// A Pool runs one batch of tasks at a time. The goroutine that calls Run is worker 0.
type Pool struct {
	workers, spins int
	task           func(worker, task int) error
	// Each worker has a share of the tasks, the same from one batch to the next, so
	// that their data stay in its cache. When that is done it helps the others.
	shares     []share
	unfinished atomic.Int64
	closed     atomic.Bool
	wake, done chan struct{}
	exited     sync.WaitGroup

	failure sync.Mutex
	err     error
	failed  atomic.Bool
}

// New starts a pool, which must be closed. If another process needs the cores while
// tasks wait for it, idle workers sleep at once.
func New(workers int, sharesCores bool) *Pool {
	p := &Pool{workers: workers, shares: make([]share, workers), wake: make(chan struct{}, workers), done: make(chan struct{}, 1)}
	if !sharesCores {
		p.spins = spins
	}
	for worker := 1; worker < workers; worker++ {
		p.exited.Go(func() {
			for !p.closed.Load() {
				if !p.spinUntil(func() bool { return p.hasTasks() || p.closed.Load() }) {
					<-p.wake
				}
				p.work(worker)
			}
		})
	}
	return p
}

// Workers counts the goroutines, the caller's among them.
func (p *Pool) Workers() int { return p.workers }

// Close ends the pool's goroutines.
func (p *Pool) Close() {
	p.closed.Store(true)
	close(p.wake)
	p.exited.Wait()
}

// Run calls task for 0 to n − 1 and waits. After an error or a panic it skips
// the tasks that have not begun, and returns the first.
func (p *Pool) Run(n int, task func(worker, task int) error) error {
	if n == 0 {
		return nil
	}
	p.task, p.err = task, nil
	p.failed.Store(false)
	p.unfinished.Store(int64(n))
	for worker := range p.shares {
		p.shares[worker].set((worker*n+p.workers-1)/p.workers, ((worker+1)*n+p.workers-1)/p.workers)
	}
	for len(p.wake) < min(p.workers, n)-1 {
		p.wake <- struct{}{}
	}
	p.work(0)
	p.spinUntil(func() bool { return len(p.done) > 0 })
	<-p.done
	return p.err
}

func (p *Pool) hasTasks() bool {
	for i := range p.shares {
		if first, end := unpack(p.shares[i].bounds.Load()); first < end {
			return true
		}
	}
	return false
}

func (p *Pool) spinUntil(ready func() bool) bool {
	for spin := range p.spins {
		if ready() {
			return true
		}
		if spin%64 == 63 {
			runtime.Gosched()
		}
	}
	return false
}

func (p *Pool) work(worker int) {
	for other := range p.workers {
		s := &p.shares[(worker+other)%p.workers]
		for task, ok := s.take(other > 0); ok; task, ok = s.take(other > 0) {
			if !p.failed.Load() {
				p.attempt(worker, task)
			}
			if p.unfinished.Add(-1) == 0 {
				p.done <- struct{}{}
			}
		}
	}
}

func (p *Pool) attempt(worker, task int) {
	defer func() {
		// Tasks run other people's models and integrators.
		if r := recover(); r != nil {
			p.fail(fmt.Errorf("a model or another part of the run failed: %v", r))
		}
	}()
	if err := p.task(worker, task); err != nil {
		p.fail(err)
	}
}

func (p *Pool) fail(err error) {
	p.failure.Lock()
	defer p.failure.Unlock()
	if !p.failed.Swap(true) {
		p.err = err
	}
}
