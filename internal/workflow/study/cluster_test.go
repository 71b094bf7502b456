//go:build unix

package study

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// The mock keeps a file of jobs for each cluster, as squeue would print them, and
// runs none. sbatch takes the last of a list of clusters.
const mockSlurm = `#!/bin/sh
cd "$(dirname "$0")" || exit 1
command=${0##*/} cluster=local
echo "$command $*" >>calls
for word; do
	case $word in
	--clusters=*) cluster=${word##*[=,]} ;;
	--job-name=*) name=${word#*=} ;;
	--array=*) last=${word#*0-} last=${last%%%*} ;;
	esac
done
touch "jobs-$cluster"
case $command in
scontrol) echo "MaxArraySize = 6" ;;
squeue) cat "jobs-$cluster" ;;
scancel)
	for word; do
		grep -vF "|$word|" "jobs-$cluster" >rest
		mv rest "jobs-$cluster"
	done ;;
sbatch)
	if [ $(($(grep -c PENDING "jobs-$cluster") + last)) -ge "$(cat limit)" ]; then
		echo "sbatch: error: AssocMaxSubmitJobLimit" >&2
		exit 1
	fi
	id=$((100 + $(grep -c ^sbatch calls)))
	for i in $(seq 0 "$last"); do echo "$name|$id|$i|PENDING|None"; done >>"jobs-$cluster"
	echo "$id;$cluster" ;;
esac
`

// A mockCluster has a study of a job for each fit, and a clock that tests move.
type mockCluster struct {
	*testing.T
	bin, dir   string
	definition Definition
	d          *dispatcher
	ahead      time.Duration
	notes      string
}

func newMockCluster(t *testing.T, fits, limit int, options ...string) *mockCluster {
	c := &mockCluster{T: t, bin: t.TempDir(), dir: t.TempDir()}
	for _, name := range []string{"sbatch", "squeue", "scancel", "scontrol"} {
		c.must(os.WriteFile(filepath.Join(c.bin, name), []byte(mockSlurm), 0o777))
	}
	write(t, filepath.Join(c.bin, "limit"), strconv.Itoa(limit))
	t.Setenv("PATH", c.bin+string(filepath.ListSeparator)+os.Getenv("PATH"))
	t.Setenv("SLURM_CLUSTERS", "")
	t.Setenv("SBATCH_ARRAY_INX", "")
	c.definition = Definition{RunFile: runFile(t, line), Datasets: fits, Slurm: &Slurm{Options: options, Pack: 1, Retries: 1}}
	return c
}

func (c *mockCluster) must(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

// start does as a new process would.
func (c *mockCluster) start() error {
	if c.d != nil {
		c.d.Close()
	}
	plan, err := NewPlan(c.Context(), c.definition)
	c.must(err)
	note := func(message string) { c.notes += message + "\n" }
	store, err := Create(c.Context(), c.dir, plan, Options{Status: note, Notify: note})
	c.must(err)
	c.Cleanup(func() { store.Close() })
	tasks, err := plan.tasks(c.Context())
	c.must(err)
	c.d, err = store.newDispatcher(c.Context(), tasks, len(tasks))
	c.must(err)
	c.d.now = func() time.Time { return time.Now().Add(c.ahead) }
	return c.d.start(c.Context())
}

func (c *mockCluster) lookAfter(wait time.Duration) (over bool) {
	c.ahead += wait
	idle, err := c.d.look(c.Context())
	c.must(err)
	over, err = c.d.resubmit(c.Context(), idle)
	c.must(err)
	return over
}

func (c *mockCluster) pending(cluster string) (lines []string) {
	for line := range strings.Lines(read(c.T, c.bin, "jobs-"+cluster)) {
		if strings.Contains(line, "PENDING") {
			lines = append(lines, line)
		}
	}
	return lines
}

// end takes the pending jobs out of the queue; with no state, Slurm forgets them.
// Their results appear when the function that it returns is called.
func (c *mockCluster) end(cluster, state string) (appear func()) {
	lines, rest := c.pending(cluster), ""
	if state != "" {
		rest = strings.ReplaceAll(strings.Join(lines, ""), "PENDING", state)
	}
	write(c.T, filepath.Join(c.bin, "jobs-"+cluster), rest)
	return func() {
		for _, line := range lines {
			fields := strings.Split(line, "|")
			index, _ := strconv.Atoi(fields[2])
			c.must(Work(c.Context(), c.dir, fields[0], index, 1, io.Discard))
		}
	}
}

func (c *mockCluster) wantPending(cluster string, jobs int) {
	c.Helper()
	if got := len(c.pending(cluster)); got != jobs {
		c.Fatalf("%d jobs are pending, want %d\n%s%s", got, jobs, c.notes, read(c.T, c.bin, "calls"))
	}
}

func TestLateResultsAreNotLost(t *testing.T) {
	for _, state := range []string{"COMPLETED", ""} {
		for _, restarts := range []bool{false, true} {
			t.Run(fmt.Sprint(state, restarts), func(t *testing.T) {
				c := newMockCluster(t, 2, 100)
				c.must(c.start())
				appear := c.end("local", state)
				if restarts {
					c.must(c.start())
				}
				for _, wait := range []time.Duration{0, 2 * time.Second, time.Minute} {
					c.wantPending("local", 0)
					if c.lookAfter(wait) {
						t.Fatal("the results were given up")
					}
				}
				c.wantPending("local", 0)
				appear()
				if !c.lookAfter(0) || len(c.d.left) > 0 {
					t.Errorf("%d fits are left", len(c.d.left))
				}
			})
		}
	}
}

func TestLostResultsAreSubmittedAgain(t *testing.T) {
	for state, wait := range map[string]time.Duration{"TIMEOUT": shortestPause, "COMPLETED": longestDelay, "": longestDelay} {
		t.Run(state, func(t *testing.T) {
			c := newMockCluster(t, 2, 100)
			c.must(c.start())
			for _, resubmitted := range []int{2, 0} {
				c.end("local", state)
				c.lookAfter(0)
				if over := c.lookAfter(wait); over != (resubmitted == 0) {
					t.Errorf("over is %v\n%s", over, c.notes)
				}
				c.wantPending("local", resubmitted)
			}
			// A later process does not wait for what is long gone.
			c.end("local", "")
			c.ahead += longestDelay
			c.must(c.start())
			c.wantPending("local", 2)
		})
	}
}

func TestWavesStayWithinTheSubmitLimit(t *testing.T) {
	c := newMockCluster(t, 13, 5)
	c.must(c.start())
	calls := read(t, c.bin, "calls")
	c.lookAfter(time.Second)
	if strings.Count(read(t, c.bin, "calls"), "sbatch") != strings.Count(calls, "sbatch") {
		t.Error("sbatch was called on a full queue")
	}
	for _, wave := range []int{5, 5, 3} {
		c.wantPending("local", wave)
		c.end("local", "COMPLETED")()
		c.lookAfter(time.Second)
	}
	if len(c.d.left) > 0 || !strings.Contains(c.notes, "room for 5; the other 8 follow in waves") || strings.Contains(c.notes, "without the results") {
		t.Errorf("%d fits are left\n%s", len(c.d.left), c.notes)
	}
}

func TestAQueueWithNoRoomGivesAdvice(t *testing.T) {
	c := newMockCluster(t, 4, 0)
	err := c.start()
	if left, _ := os.ReadDir(filepath.Join(c.dir, slurmDir)); len(left) > 0 || !strings.Contains(fmt.Sprint(err), "AssocMaxSubmitJobLimit\nSlurm takes not even one job. Wait") {
		t.Errorf("got %v, and the files %v", err, left)
	}
}

func TestAThrottleSpansTheArrays(t *testing.T) {
	c := newMockCluster(t, 8, 100, "--array=1-999%2")
	c.must(c.start())
	if calls := read(t, c.bin, "calls"); !strings.Contains(calls, "sbatch --array=0-5%2 ") || !strings.Contains(calls, "sbatch --dependency=afterany:101 --array=0-1%2 ") {
		t.Errorf("the calls were\n%s", calls)
	}
}

func TestJobsAreFollowedToTheirCluster(t *testing.T) {
	for _, option := range []string{"--clusters=west", "-Meast,west"} {
		c := newMockCluster(t, 2, 100, option)
		c.must(c.start())
		// The next process knows where they are without being told.
		c.definition.Slurm.Options = nil
		c.must(c.start())
		c.lookAfter(time.Hour)
		c.wantPending("west", 2)

		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if err := c.d.windUp(ctx, c.d.watch(ctx)); !errors.Is(err, context.Canceled) {
			t.Errorf("the interrupt gave %v", err)
		}
		// On a busy machine, scancel may still be at work.
		for i := 0; i < 1000 && len(c.pending("west")) > 0; i++ {
			time.Sleep(10 * time.Millisecond)
		}
		c.wantPending("west", 0)
		if strings.Count(read(t, c.bin, "calls"), "sbatch") != 1 {
			t.Errorf("the jobs were submitted twice\n%s", c.notes)
		}
	}
}

func TestAnInterruptDoesNotWaitForASilentController(t *testing.T) {
	c := newMockCluster(t, 2, 100)
	c.must(c.start())
	// This scancel hangs for as long as the test's folder exists.
	write(t, filepath.Join(c.bin, "scancel"), "#!/bin/sh\nwhile [ -e \"$0\" ]; do sleep 0.1; done; exit 1\n")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := c.d.windUp(ctx, ctx.Err()); !errors.Is(err, context.Canceled) || !strings.Contains(c.notes, "scancel --name="+c.d.live[0]) {
		t.Errorf("got %v\n%s", err, c.notes)
	}
}
