package fit

import (
	"context"
	"errors"
	"io"
	"slices"
	"sort"
	"time"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/output/checkpoint"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// While rows queue up, the folder is written this often and not after each.
const backlogWriteEvery = 5 * time.Second

// Follow takes in rows as they arrive, and calls each with a line about every
// new one. Rows that the run already holds are passed over. The results are
// written whenever no row is waiting, and before returning for any reason.
func (s *Store) Follow(ctx context.Context, saved *Saved, lines io.Reader, each func(tables.Line) error) (err error) {
	f := follower{store: s, origin: saved.checkpoint.Origin, held: saved.Run.Rows(), run: saved.Run, after: saved.checkpoint.Snapshot, written: time.Now()}
	defer func() { err = errors.Join(err, f.flush(ctx)) }()
	reading, stop := context.WithCancel(ctx)
	defer stop()
	arrivals := readAhead(reading, *saved.Run, lines)
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case next, more := <-arrivals:
			if next.err != nil || !more {
				return next.err
			}
			fit, err := f.take(ctx, next)
			if ctx.Err() != nil && err != nil {
				break
			}
			if err == nil && (len(arrivals) == 0 || time.Since(f.written) > backlogWriteEvery) {
				err = f.flush(ctx)
			}
			if err == nil && fit != nil {
				err = each(fit.Line(next.line[0].Label, next.line[0].Start()))
			}
			if err != nil {
				return err
			}
		}
	}
	return Interruption("interrupted; the rows up to " + reached(f.run) + " are taken in")
}

type arrival struct {
	// line is one row or dose of one group.
	line table.Rows
	// warnings are the run's, with those about the rows so far.
	warnings []smc.Warning
	err      error
}

// readAhead reads in a goroutine of its own, since a read cannot be interrupted.
// It needs its own copy of the run, whose warnings it adds to.
func readAhead(ctx context.Context, run runfile.Run, lines io.Reader) <-chan arrival {
	arrivals := make(chan arrival, 1)
	go func() {
		for line, err := range run.FollowMore(lines) {
			select {
			case arrivals <- arrival{line, slices.Clone(run.Warnings), err}:
			case <-ctx.Done():
				return
			}
		}
		close(arrivals)
	}()
	return arrivals
}

type follower struct {
	store  *Store
	origin checkpoint.Origin
	// held are the rows from before the first line.
	held table.Rows
	run  *runfile.Run
	// The filter before and after the last time. A replicate of that time takes
	// the step again from before, which is nil until a row has been taken in.
	before, after *smc.Snapshot
	unwritten     *tables.Fit
	written       time.Time
}

// take adds a row to the run, and returns the new fit, or nil if the run already holds the row.
func (f *follower) take(ctx context.Context, next arrival) (*tables.Fit, error) {
	line, from := next.line[0], f.after
	rows := f.withReplicate(line)
	if rows != nil {
		// The merge then sees no row, and checks the line's covariates alone.
		next.line = table.Rows{line.Emptied()}
	}
	run, changes, err := f.run.MergeLine(next.line)
	if err == nil && changes == nil && rows != nil {
		from = f.before
		run, err = run.WithRows(rows)
	}
	if err != nil || changes != nil {
		return nil, refuseChanges(changes, err)
	}
	if run == f.run {
		return nil, nil
	}
	for _, w := range next.warnings[len(run.Warnings):] {
		f.store.options.Notify(w.Message)
	}
	run.Warnings = next.warnings
	fit, err := f.store.options.advance(ctx, run, cloneSnapshot(from))
	if err != nil {
		return nil, err
	}
	if len(run.Data.Times) > len(f.run.Data.Times) {
		f.before = from
	}
	f.run = run
	f.after = snapshotOf(fit.Result)
	f.unwritten = fit
	return fit, nil
}

// withReplicate returns the run's rows with a line that shares its time with the last
// row that following has given its group, and else nil.
func (f *follower) withReplicate(line table.Group) table.Rows {
	rows, t := f.run.Rows(), line.Start()
	endsAt := func(rows table.Rows) bool {
		g := rows.Find(line.Label)
		return g >= 0 && len(rows[g].Data.Times) > 0 && lastTime(rows[g].Data) == t
	}
	if len(line.Doses) > 0 || !endsAt(rows) || endsAt(f.held) {
		return nil
	}
	rows = slices.Clone(rows)
	group := &rows[rows.Find(line.Label)]
	entries := group.Entries()
	place := sort.Search(len(entries), func(i int) bool { return entries[i].Time > t })
	*group = group.Emptied()
	for _, e := range slices.Insert(entries, place, line.Entries()...) {
		group.Add(e)
	}
	return rows
}

func (f *follower) flush(ctx context.Context) error {
	fit := f.unwritten
	if fit == nil {
		return nil
	}
	f.unwritten, f.written = nil, time.Now()
	return f.store.conclude(context.WithoutCancel(ctx), fit, f.origin, true)
}

func cloneSnapshot(s *smc.Snapshot) *smc.Snapshot {
	clone := *s
	clone.Arrays = make(map[string][]float64, len(s.Arrays))
	for name, values := range s.Arrays {
		clone.Arrays[name] = slices.Clone(values)
	}
	return &clone
}
