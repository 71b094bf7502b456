package host

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/smcctl/smcctl/internal/plugin/pb"
)

const (
	defaultTimeout = 10 * time.Second
	// patience is how many times its longest silence so far a plugin may stay
	// silent, unless the user sets the limit. It must well exceed batchGrowth.
	patience = 20
	// looks is how often the watchdog looks within the shortest limit.
	looks = 20
)

// A watchdog kills a plugin that has calls to answer and makes no progress.
// Progress is an answer to any call, or a rise in the plugin's count of work.
type watchdog struct {
	limit    time.Duration
	adaptive bool

	begun, finished atomic.Uint64
	// verdict is the silence for which the plugin was killed, or zero.
	verdict atomic.Int64
}

func newWatchdog(timeout time.Duration) *watchdog {
	if timeout > 0 {
		return &watchdog{limit: timeout}
	}
	return &watchdog{limit: defaultTimeout, adaptive: true}
}

// watch returns when the process ends. It measures silence in its own looks and
// not by the clock, so a suspended job or machine is not taken for a hang.
func (w *watchdog) watch(process *process, service pb.ModelClient) {
	period := max(w.limit/looks, time.Millisecond)
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	var finished, work uint64
	var silence time.Duration
	for {
		select {
		case <-process.exited:
			return
		case <-ticker.C:
		}
		wasFinished, wasWork := finished, work
		finished = w.finished.Load()
		stalled := finished == wasFinished && w.begun.Load() > finished
		if stalled {
			ctx, cancel := context.WithTimeout(context.Background(), period)
			if progress, err := service.Progress(ctx, &pb.ProgressRequest{}); err == nil {
				work = progress.Work
			}
			cancel()
		}
		if !stalled || work != wasWork {
			w.forgive(silence)
			silence = 0
			continue
		}
		silence += period
		if silence > w.limit {
			w.verdict.Store(int64(w.limit))
			process.kill()
			return
		}
	}
}

// forgive learns the plugin's pace from a silence that ended.
func (w *watchdog) forgive(silence time.Duration) {
	if w.adaptive {
		w.limit = max(w.limit, patience*silence)
	}
}
