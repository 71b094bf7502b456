package study

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/internal/workflow/slurm"
)

// waves is what the dispatcher knows to stay within the account's limit on queued
// jobs. Reading that limit needs the accounting database, and others may share
// it, so it is found by asking for less and less.
type waves struct {
	packSize, arrayLimit int
	// backlog holds the packs that have no job yet.
	backlog [][]Task
	// room is how many of our jobs the queue held when it was last full, or zero.
	room int
	// lastRoom is when the queue last held any of ours.
	lastRoom time.Time
}

func (w *waves) heldBack() map[Task]bool {
	held := map[Task]bool{}
	for _, pack := range w.backlog {
		for _, t := range pack {
			held[t] = true
		}
	}
	return held
}

// submit adds the tasks to the backlog, and sends as much of that as Slurm takes.
func (d *dispatcher) submit(ctx context.Context, tasks []Task) error {
	if len(tasks) > 0 {
		if err := d.pack(ctx, tasks); err != nil {
			return err
		}
	}
	if len(d.jobs) > 0 {
		d.lastRoom = d.now()
	}
	// Waiting for a quarter of the room to come free spares the controller.
	if len(d.backlog) == 0 || d.room > 0 && 4*len(d.jobs) > 3*d.room {
		return nil
	}
	size := d.arrayLimit
	if d.room > 0 {
		size = min(size, d.room)
	}
	var refusal error
	for len(d.backlog) > 0 {
		size = min(size, len(d.backlog))
		switch err := d.submitArray(ctx, d.backlog[:size]); {
		case err == nil:
			d.backlog = d.backlog[size:]
		case errors.Is(err, slurm.ErrSubmitLimit):
			refusal = err
		default:
			return err
		}
		if refusal != nil {
			if size == 1 && len(d.backlog) > 0 {
				return d.holdBack(refusal)
			}
			size = ceilDiv(size, 2)
		}
	}
	return nil
}

func (d *dispatcher) pack(ctx context.Context, tasks []Task) (err error) {
	if err = requireBuild(d.Plan.Build); err == nil && d.arrayLimit == 0 {
		d.arrayLimit, err = slurm.ArrayLimit(ctx, d.sbatch.Clusters)
	}
	if err == nil && d.packSize == 0 {
		d.packSize, err = choosePackSize(ctx, d.shelf, tasks, d.Plan.FitBytes)
	}
	if err != nil {
		return err
	}
	size := d.packSize
	if lost := d.sent[tasks[0]]; lost > 0 {
		// Smaller packs get past a time limit, and past a fit that kills its job.
		size = max(min(size, len(tasks))>>(2*min(lost, 15)), ceilDiv(len(tasks), mostJobs))
	}
	d.backlog = append(d.backlog, deal(tasks, size)...)
	return nil
}

// holdBack leaves the backlog for a later wave, if there is hope of one.
func (d *dispatcher) holdBack(refusal error) error {
	if len(d.jobs) == 0 {
		if d.now().Sub(d.lastRoom) > patience {
			return fmt.Errorf("%w\nSlurm takes not even one job. Wait for your other jobs to end, or choose another --account, --partition or --sbatch=--qos=NAME", refusal)
		}
		return nil
	}
	if d.room == 0 {
		d.statusf("the account's limit on queued jobs (MaxSubmitJobs) leaves room for %d; the other %d follow in waves", len(d.jobs), len(d.backlog))
	}
	d.room, d.lastRoom = len(d.jobs), d.now()
	return nil
}

func (d *dispatcher) submitArray(ctx context.Context, packs [][]Task) error {
	executable, err := os.Executable()
	if err != nil {
		return err
	}
	b := &batch{Version: formatVersion, Build: d.Plan.Build, Packs: packs, Clusters: d.sbatch.Clusters, FitBytes: d.Plan.FitBytes}
	name, err := b.save(d.dir)
	if err != nil {
		return err
	}
	d.batches[name] = b
	d.live = append(d.live, name)
	id, err := slurm.Submit(ctx, slurm.Array{
		Name: name, Size: len(packs), Dir: filepath.Join(d.dir, slurmDir), Options: d.sbatch, Queued: slurm.ArrayIDs(d.jobs),
		Command: []string{executable, WorkerCommand, d.dir, name},
	})
	// After other errors, such as a timeout, the array may exist all the same.
	if errors.Is(err, slurm.ErrSubmitLimit) {
		delete(d.batches, name)
		d.live = slices.Delete(d.live, len(d.live)-1, len(d.live))
		_ = os.Remove(batchPath(d.dir, name))
	}
	if err != nil {
		return err
	}
	fits := 0
	for index, pack := range packs {
		d.jobs = append(d.jobs, slurm.Job{Name: name, Array: id, Index: index})
		fits += len(pack)
		for _, t := range pack {
			d.sent[t]++
			d.follow(t, jobRef{name, index})
		}
	}
	d.statusf("submitted job array %s: %s in %s", id, tables.Count(fits, "fit"), tables.Count(len(packs), "job"))
	return b.accept(d.dir, name, id)
}
