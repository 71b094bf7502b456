package study

import (
	"os"
	"time"

	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/internal/workflow/slurm"
)

// longestDelay is how late a result may appear. NFS, as it is usually mounted,
// remembers for up to a minute that a name was missing.
const longestDelay = 75 * time.Second

type jobRef struct {
	name  string
	index int
}

// lateness is what the dispatcher knows to tell a late result from a lost one.
type lateness struct {
	lastJob map[Task]jobRef
	ended   map[jobRef]slurm.Job
	// due holds, for a task whose job has gone, when its result counts as lost.
	due map[Task]time.Time
	// awaited counts the results that were not yet due at the last look.
	awaited int
}

// recallJobs finds the job that an earlier process last gave each task.
func (d *dispatcher) recallJobs() {
	d.lateness = lateness{lastJob: map[Task]jobRef{}, ended: map[jobRef]slurm.Job{}, due: map[Task]time.Time{}}
	for name, b := range d.batches {
		if b.Build != d.Plan.Build {
			continue
		}
		for index, pack := range b.Packs {
			for _, t := range pack {
				if other, found := d.lastJob[t]; !d.forgotten[t] && (!found || d.batches[other.name].saved.Before(b.saved)) {
					d.lastJob[t] = jobRef{name, index}
				}
			}
		}
	}
}

func (d *dispatcher) follow(t Task, job jobRef) {
	d.lastJob[t] = job
	delete(d.due, t)
}

// overdue returns those of the idle tasks whose results will not come.
func (d *dispatcher) overdue(idle []Task) (lost []Task) {
	now, dues := d.now(), map[jobRef]time.Time{}
	for _, t := range idle {
		job, hadJob := d.lastJob[t]
		if _, known := d.due[t]; hadJob && !known {
			if _, known := dues[job]; !known {
				dues[job] = d.dueTime(job, d.sent[t] > 0, now)
			}
			d.due[t] = dues[job]
		}
		if !now.Before(d.due[t]) {
			lost = append(lost, t)
		}
	}
	before := d.awaited
	d.awaited = len(idle) - len(lost)
	if before == 0 && d.awaited > 0 {
		d.statusf("waiting for the results of %s whose jobs have ended; a network file system may show them a minute late", tables.Count(d.awaited, "fit"))
	}
	return lost
}

// dueTime is for a job that has left the queue, while this process watched or before.
func (d *dispatcher) dueTime(job jobRef, watched bool, now time.Time) time.Time {
	end, remembered := d.ended[job]
	if !remembered {
		end = d.ended[jobRef{job.name, slurm.Unstarted}]
	}
	b := d.batches[job.name]
	switch {
	case end.Failed() && watched:
		// Some result is surely lost. Submitting again is safe, since a job skips the fits that turn up late.
		return now.Add(shortestPause)
	case end.Failed():
		return time.Time{}
	case end.Completed() || watched:
		return now.Add(longestDelay)
	case !b.accepted:
		return time.Time{}
	}
	// Slurm has forgotten the job, whose last act was to write to its log.
	quiet := min(now.Sub(b.saved), now.Sub(lastWritten(d.log(job))))
	return now.Add(longestDelay - min(max(quiet, 0), longestDelay))
}

// lastWritten opens the file, since NFS answers a mere stat from its cache. It
// returns the zero time for one that is missing.
func lastWritten(path string) time.Time {
	file, err := os.Open(path)
	if err != nil {
		return time.Time{}
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}
