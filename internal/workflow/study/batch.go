package study

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/smcctl/smcctl/internal/memory"
	"github.com/smcctl/smcctl/internal/workflow/slurm"
	"github.com/smcctl/smcctl/smc"
)

// WorkerCommand is the subcommand by which a Slurm job calls [Work], with the
// folder, the batch and the index as arguments.
const WorkerCommand = "study-worker"

const batchPrefix = "smcctl-"

// A batch is one job array: job i runs Packs[i]. It is stored under the array's
// name before it is submitted, so no kill can leave jobs that nobody knows of.
type batch struct {
	Version int      `json:"version"`
	Build   string   `json:"build"`
	Packs   [][]Task `json:"packs"`
	// Clusters are those that it may be on, as sbatch takes them.
	Clusters string `json:"clusters"`
	FitBytes int64  `json:"fit_bytes,omitempty"`

	saved time.Time
	// accepted says that sbatch took it, and that it was not cancelled from here.
	accepted bool
}

// A receipt is stored beside a batch while that counts as accepted.
type receipt struct {
	Version int    `json:"version"`
	Cluster string `json:"cluster"`
	Job     string `json:"job"`
}

func receiptPath(dir, name string) string { return filepath.Join(dir, slurmDir, name+".receipt") }

func (b *batch) accept(dir, name string, id slurm.ArrayID) error {
	b.Clusters, b.accepted = id.Cluster, true
	return writeJSON(receiptPath(dir, name), receipt{formatVersion, id.Cluster, id.Number})
}

func batchPath(dir, name string) string { return filepath.Join(dir, slurmDir, name+".json") }

func (b *batch) save(dir string) (name string, err error) {
	name = batchPrefix + strings.ToLower(rand.Text()[:12])
	return name, writeJSON(batchPath(dir, name), b)
}

// readBatches returns all that were ever submitted from the folder, by name. One
// that does not say where it went is taken to be on the clusters given.
func readBatches(ctx context.Context, dir, clusters string) (map[string]*batch, error) {
	entries, err := os.ReadDir(filepath.Join(dir, slurmDir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	batches := map[string]*batch{}
	for _, entry := range entries {
		name, isJSON := strings.CutSuffix(entry.Name(), ".json")
		if !isJSON || !strings.HasPrefix(name, batchPrefix) {
			continue
		}
		// The jobs of a damaged batch can run nothing, so it is left empty.
		b := &batch{Clusters: clusters}
		if err := cmp.Or(ctx.Err(), readJSON(batchPath(dir, name), b)); err != nil && !errors.Is(err, errDamaged) {
			return nil, err
		}
		if r := new(receipt); readJSON(receiptPath(dir, name), r) == nil {
			b.Clusters, b.accepted = r.Cluster, true
		}
		b.saved, batches[name] = lastWritten(batchPath(dir, name)), b
	}
	return batches, nil
}

// Work is the body of a Slurm job. It skips the tasks that have a result, so a
// job that Slurm requeues goes on where it was.
func Work(ctx context.Context, dir, name string, index, threads int, log io.Writer) error {
	var b batch
	if err := readJSON(batchPath(dir, name), &b); err != nil {
		return fmt.Errorf("%w; the study's folder must be on a file system that the nodes share", err)
	}
	if index < 0 || index >= len(b.Packs) {
		return smc.Mistakef(nil, "%s has no job %d", name, index)
	}
	shelf := shelf{dir, b.Build}
	left, err := shelf.pending(ctx, b.Packs[index])
	if err != nil {
		return err
	}
	if err := memory.Require(float64(b.FitBytes)); err != nil {
		return smc.Mistakef(nil, "a fit %v; ask for more, as with --sbatch=--mem=8G, or use fewer particles", err)
	}
	done := 0
	err = runHere(ctx, shelf, left, newCrew(threads, len(left), b.FitBytes), func() { done++ })
	fmt.Fprintf(log, "finished %d of %d fits\n", done, len(left))
	return err
}

const (
	// A job should outlast the scheduler's work on it, yet fit in the shortest
	// time limit, which is a minute.
	jobLength = 30 * time.Second
	// probeLength bounds each trial fit on the submitting host.
	probeLength = 2 * time.Second
	mostJobs    = 1000
)

// choosePackSize chooses how many fits go in a job, by timing the first, the middle and the last task.
func choosePackSize(ctx context.Context, shelf shelf, tasks []Task, fitBytes int64) (int, error) {
	if memory.Require(float64(fitBytes)) != nil {
		return packSize(len(tasks), jobLength), nil // what is too large for this host is slow
	}
	f := fitter{shelf: shelf, threads: 1}
	defer f.close()
	var slowest time.Duration
	for _, t := range []Task{tasks[0], tasks[len(tasks)/2], tasks[len(tasks)-1]} {
		limited, cancel := context.WithTimeout(ctx, probeLength)
		started := time.Now()
		_, err := f.fit(limited, t)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			return packSize(len(tasks), jobLength), nil
		} else if err != nil {
			return 0, err
		}
		slowest = max(slowest, time.Since(started))
	}
	return packSize(len(tasks), slowest), nil
}

func packSize(tasks int, each time.Duration) int {
	return max(int(jobLength/max(each, time.Millisecond)), ceilDiv(tasks, mostJobs))
}

// deal shares out tasks among packs in turn, so that each pack has its share of a slow setting.
func deal(tasks []Task, size int) [][]Task {
	packs := make([][]Task, ceilDiv(len(tasks), size))
	for i, t := range tasks {
		packs[i%len(packs)] = append(packs[i%len(packs)], t)
	}
	return packs
}

func ceilDiv(a, b int) int { return (a-1)/b + 1 }
