package cli

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	redrawEvery = 200 * time.Millisecond
	lineEvery   = 30 * time.Second
	// barWithoutProgress is how long to wait before showing a bar for work that reports no progress.
	barWithoutProgress = 5 * time.Second
)

// A meter shows how far a command is: as a bar on a terminal, and as lines
// elsewhere. It goes by the clock, so that a long step does not look like a hang.
type meter struct {
	out      io.Writer
	terminal bool
	stopped  chan struct{}

	mutex       sync.Mutex
	done, total int
	unit        string
	bar         *progressbar.ProgressBar
}

func newMeter(out io.Writer) *meter {
	// The bar needs its escapes, and has no text from any file.
	if escaped, ok := out.(*escaper); ok {
		out = escaped.to
	}
	file, ok := out.(*os.File)
	return &meter{out: out, terminal: ok && term.IsTerminal(int(file.Fd())), stopped: make(chan struct{})}
}

func (m *meter) start() {
	started, every := time.Now(), lineEvery
	if m.terminal {
		every = redrawEvery
	}
	go func() {
		for ticks := time.Tick(every); ; {
			select {
			case <-ticks:
				m.show(time.Since(started))
			case <-m.stopped:
				return
			}
		}
	}()
}

// stop ends the display. It may be called more than once.
func (m *meter) stop() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.clear()
	if !m.isStopped() {
		close(m.stopped)
	}
}

func (m *meter) isStopped() bool {
	select {
	case <-m.stopped:
		return true
	default:
		return false
	}
}

// count makes the meter show the numbers done and to do, in a unit such as fits.
func (m *meter) count(unit string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.unit = unit
}

func (m *meter) set(done, total int) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.done, m.total = done, total
}

// Write prints whole lines, out of the way of the bar.
func (m *meter) Write(lines []byte) (int, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.clear()
	return m.out.Write(lines)
}

func (m *meter) show(elapsed time.Duration) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	percent, detail := 0, elapsed.Round(time.Second).String()+" elapsed"
	if m.total > 0 {
		// Never show 100% while the command still runs.
		percent = min(int(100*float64(m.done)/float64(m.total)), 99)
		if m.unit != "" {
			detail = fmt.Sprintf("%d of %d %s, %s", m.done, m.total, m.unit, detail)
		}
	}
	switch {
	case m.isStopped():
	case m.terminal && (m.total > 0 || elapsed >= barWithoutProgress):
		m.draw(percent, detail)
	case m.terminal:
	case m.total > 0:
		fmt.Fprintf(m.out, "progress: %d%%, %s\n", percent, detail)
	default:
		fmt.Fprintf(m.out, "progress: working, %s\n", detail)
	}
}

// draw ignores errors: a bar that cannot be drawn is no reason to stop.
func (m *meter) draw(percent int, detail string) {
	if m.bar == nil {
		m.bar = progressbar.NewOptions(100, progressbar.OptionSetWriter(m.out), progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionUseANSICodes(runtime.GOOS != "windows"))
	}
	_ = m.bar.Set(percent)
	m.bar.Describe(detail)
}

func (m *meter) clear() {
	if m.bar != nil {
		_ = m.bar.Clear()
		m.bar = nil
	}
}
