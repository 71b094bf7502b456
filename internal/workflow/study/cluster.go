package study

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/internal/workflow/slurm"
	"github.com/smcctl/smcctl/smc"
)

// Slurm holds the settings of the Slurm executor.
type Slurm struct {
	// Options are for sbatch.
	Options []string `json:"options"`
	// Pack is the most fits in a job; zero chooses by their speed.
	Pack int `json:"pack"`
	// Retries is how often a lost task is submitted again.
	Retries int `json:"retries"`
}

func (s *Slurm) options() (slurm.Options, error) {
	options, err := slurm.ReadOptions(s.Options)
	if err != nil {
		return options, smc.Mistakef(nil, "%v", err)
	}
	return options, nil
}

const (
	// The folder is looked at often. The controller, which all users share, is
	// asked less and less often as the wait goes on.
	shortestPause, longestPause = time.Second, 30 * time.Second
	// patience is how long squeue may fail, as it does while a controller restarts.
	patience = 5 * time.Minute
)

// A dispatcher sees tasks through the queue.
type dispatcher struct {
	*Store
	dir     string // absolute
	sbatch  slurm.Options
	now     func() time.Time
	batches map[string]*batch
	total   int
	left    []Task
	// jobs is the queue as last seen, and live names the arrays that may be in it.
	jobs []slurm.Job
	live []string
	// sent counts a task's times in the queue while this process has watched.
	sent map[Task]int
	lateness
	waves
	status string
}

func (s *Store) newDispatcher(ctx context.Context, left []Task, total int) (d *dispatcher, err error) {
	if err := slurm.Check(); err != nil {
		return nil, smc.Mistakef(nil, "%v", err)
	}
	d = &dispatcher{Store: s, now: time.Now, total: total, left: left, sent: map[Task]int{}, waves: waves{packSize: s.Plan.Slurm.Pack}}
	if d.sbatch, err = s.Plan.Slurm.options(); err != nil {
		return nil, err
	}
	if d.dir, err = filepath.Abs(s.folder.Dir()); err != nil {
		return nil, err
	}
	if d.batches, err = readBatches(ctx, d.dir, d.sbatch.Clusters); err != nil {
		return nil, err
	}
	d.live = slices.Sorted(maps.Keys(d.batches))
	d.recallJobs()
	return d, nil
}

// A Ticket tells how a detached study stands.
type Ticket struct {
	Version int    `json:"version"`
	Folder  string `json:"folder"`
	Fits    int    `json:"fits"`
	Done    int    `json:"done"`
	// Jobs holds the IDs of the arrays in the queue.
	Jobs []string `json:"jobs"`
	// HeldBack counts the fits for which the queue had no room.
	HeldBack int `json:"held_back"`
}

// Detach submits the tasks that have neither a result nor a job, and does not wait.
func (s *Store) Detach(ctx context.Context) (*Ticket, error) {
	if s.Plan.Slurm == nil {
		return nil, smc.Mistakef(nil, "--detach is for studies with --executor slurm")
	}
	tasks, left, err := s.takeUp(ctx)
	if err != nil {
		return nil, err
	}
	d, err := s.newDispatcher(ctx, left, len(tasks))
	if err != nil {
		return nil, err
	}
	if err = d.start(ctx); err != nil {
		return nil, d.windUp(ctx, err)
	}
	ticket := &Ticket{formatVersion, s.folder.Dir(), d.total, d.total - len(d.left), []string{}, len(d.heldBack())}
	for _, id := range slurm.ArrayIDs(d.jobs) {
		ticket.Jobs = append(ticket.Jobs, id.Number)
	}
	if ticket.HeldBack > 0 {
		s.notifyf("the queue had no room for %s, which --collect submits; with a larger --pack the study needs fewer jobs", tables.Count(ticket.HeldBack, "fit"))
	}
	return ticket, nil
}

// runOnSlurm returns when each task has a result or has been given up.
func (s *Store) runOnSlurm(ctx context.Context, left []Task, total int) error {
	d, err := s.newDispatcher(ctx, left, total)
	if err != nil {
		return err
	}
	if err = d.start(ctx); err == nil {
		err = d.watch(ctx)
	}
	return d.windUp(ctx, err)
}

// start adopts the jobs of an earlier process, and submits the rest.
func (d *dispatcher) start(ctx context.Context) error {
	idle, err := d.look(ctx)
	if err != nil {
		return err
	}
	if queued := len(d.left) - len(idle); queued > 0 {
		d.statusf("%d fits are still with Slurm, in job array %s", queued, list(slurm.ArrayIDs(d.jobs)))
	}
	return d.submit(ctx, d.overdue(idle))
}

// look returns the tasks that have no result, no job and no place in a later wave.
// It reads the queue first: a job writes its results before it leaves.
func (d *dispatcher) look(ctx context.Context) (idle []Task, err error) {
	jobs, err := d.queue(ctx, d.live)
	if err != nil {
		return nil, queueError{err}
	}
	d.jobs, d.live = nil, nil
	placed := d.heldBack()
	for _, job := range jobs {
		ref := jobRef{job.Name, job.Index}
		if job.Ended() {
			d.ended[ref] = job
			continue
		}
		d.jobs = append(d.jobs, job)
		if !slices.Contains(d.live, job.Name) {
			d.live = append(d.live, job.Name)
		}
		if b := d.batches[job.Name]; b.Build == d.Plan.Build && job.Index < len(b.Packs) {
			for _, t := range b.Packs[job.Index] {
				placed[t], d.sent[t] = true, max(d.sent[t], 1)
				d.follow(t, ref)
			}
		}
	}
	d.shelf.refresh()
	if d.left, err = d.shelf.pending(ctx, d.left); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(d.left), func(t Task) bool { return placed[t] }), nil
}

type queueError struct{ error }

// queue asks each cluster for the arrays that may be there.
func (d *dispatcher) queue(ctx context.Context, names []string) (jobs []slurm.Job, err error) {
	on := map[string][]string{}
	for _, name := range names {
		for _, cluster := range slurm.Clusters(d.batches[name].Clusters) {
			on[cluster] = append(on[cluster], name)
		}
	}
	for _, cluster := range slices.Sorted(maps.Keys(on)) {
		more, err := slurm.Queue(ctx, cluster, on[cluster])
		if err != nil {
			return nil, err
		}
		// A site's wrapper may ignore the names, and other jobs are not ours to cancel.
		jobs = append(jobs, slices.DeleteFunc(more, func(job slurm.Job) bool { return !slices.Contains(on[cluster], job.Name) })...)
	}
	return jobs, nil
}

func list(ids []slurm.ArrayID) string {
	var words []string
	for _, id := range ids {
		words = append(words, id.String())
	}
	return strings.Join(words, ", ")
}

func (d *dispatcher) watch(ctx context.Context) (err error) {
	started := time.Now()
	asked, answered, told := started, started, started
	for len(d.left) > 0 {
		d.progress(d.total-len(d.left), d.total)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(shortestPause):
		}
		if time.Since(asked) < min(time.Since(started)/10, longestPause) {
			if d.left, err = d.shelf.pending(ctx, d.left); err != nil {
				return err
			}
			continue
		}
		idle, err := d.look(ctx)
		asked = time.Now()
		if _, silent := errors.AsType[queueError](err); silent && ctx.Err() == nil && time.Since(answered) < patience {
			d.tell(err.Error() + "; trying again")
			continue
		} else if err != nil {
			return err
		}
		answered = asked
		if time.Since(told) > 10*time.Second && len(d.jobs) > 0 {
			d.tell(d.describeQueue())
			told = asked
		}
		if over, err := d.resubmit(ctx, idle); over || err != nil {
			return err
		}
	}
	return nil
}

// resubmit reports whether only tasks that are past their retries remain.
func (d *dispatcher) resubmit(ctx context.Context, idle []Task) (over bool, err error) {
	var again, spent []Task
	for _, t := range d.overdue(idle) {
		if d.sent[t] > d.Plan.Slurm.Retries {
			spent = append(spent, t)
		} else {
			again = append(again, t)
		}
	}
	if len(again) > 0 {
		d.notifyf("a job ended without the results of %s%s", tables.Count(len(again), "fit"), d.quoteLog(again[0]))
	}
	over = len(spent) == len(d.left)
	if over && len(spent) > 0 {
		d.notifyf("giving up on %s after %s%s", tables.Count(len(spent), "fit"), tables.Count(d.sent[spent[0]], "submission"), d.quoteLog(spent[0]))
	}
	if over {
		return true, nil
	}
	return false, d.submit(ctx, again)
}

func (d *dispatcher) log(job jobRef) string {
	return slurm.Log(d.folder.Path(slurmDir), job.name, job.index)
}

func (d *dispatcher) quoteLog(t Task) string {
	path := d.log(d.lastJob[t])
	text, err := os.ReadFile(path)
	if err != nil {
		return "; it left no log, so it was cancelled before it began or its node cannot write to the folder"
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return fmt.Sprintf("; %s ends:\n  %s", path, strings.Join(lines[max(len(lines)-3, 0):], "\n  "))
}

func (d *dispatcher) describeQueue() string {
	counts := map[string]int{}
	for _, job := range d.jobs {
		state := strings.ToLower(job.State)
		if job.State == "PENDING" && job.Reason != "None" {
			state += " (" + job.Reason + ")"
		}
		counts[state]++
	}
	var parts []string
	for _, state := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[state], state))
	}
	return fmt.Sprintf("%d of %d fits done; jobs: %s", d.total-len(d.left), d.total, strings.Join(parts, ", "))
}

// tell reports the status, unless it is the same as last time.
func (d *dispatcher) tell(status string) {
	if status != d.status {
		d.status = status
		d.statusf("%s", status)
	}
}
