// Package parallel shares numbered tasks among a few long-lived goroutines.
package parallel

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

// spins is how often an idle goroutine looks for work before it sleeps. A filter
// step can take less time than waking a sleeping thread does.
const spins = 2000

// A Pool runs one batch of tasks at a time. The goroutine that calls Run is worker 0.
type Pool struct {
	workers int
	task    func(worker, task int) error
	tasks   int
	// unclaimed counts down as tasks are taken, and unfinished as they end.
	unclaimed, unfinished atomic.Int64
	closed                atomic.Bool
	wake, done            chan struct{}
	exited                sync.WaitGroup

	failure sync.Mutex
	err     error
	failed  atomic.Bool
}

// New starts a pool, which must be closed.
func New(workers int) *Pool {
	p := &Pool{workers: workers, wake: make(chan struct{}, workers), done: make(chan struct{}, 1)}
	for worker := 1; worker < workers; worker++ {
		p.exited.Go(func() {
			for !p.closed.Load() {
				if !spinUntil(func() bool { return p.unclaimed.Load() > 0 || p.closed.Load() }) {
					<-p.wake
				}
				p.work(worker)
			}
		})
	}
	return p
}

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
	p.task, p.tasks, p.err = task, n, nil
	p.failed.Store(false)
	p.unfinished.Store(int64(n))
	p.unclaimed.Store(int64(n))
	for len(p.wake) < min(p.workers, n)-1 {
		p.wake <- struct{}{}
	}
	p.work(0)
	spinUntil(func() bool { return len(p.done) > 0 })
	<-p.done
	return p.err
}

func spinUntil(ready func() bool) bool {
	for range spins {
		if ready() {
			return true
		}
		runtime.Gosched()
	}
	return false
}

func (p *Pool) work(worker int) {
	for left := p.unclaimed.Add(-1); left >= 0; left = p.unclaimed.Add(-1) {
		if !p.failed.Load() {
			p.attempt(worker, p.tasks-1-int(left))
		}
		if p.unfinished.Add(-1) == 0 {
			p.done <- struct{}{}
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
