package fit

import (
	"bytes"
	"os"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/output/checkpoint"
	"github.com/smcctl/smcctl/smc"
)

// startFile is a checkpoint without a state. Until a run has saved a real one,
// it tells that run from a mistaken --resume of what the folder held before.
const startFile = "started.smc"

// startAfresh records that the run is meant to replace the folder's.
func (s *Store) startAfresh(run *runfile.Run, origin checkpoint.Origin) {
	if exists(s.folder.Path(unfinishedFile)) {
		s.options.Notify(s.folder.Dir() + " holds an unfinished run, which --resume would continue; starting afresh")
	} else if !exists(s.folder.Path(checkpointFile)) {
		return
	}
	var text bytes.Buffer
	if c, err := s.checkpoint(run, origin, &smc.Snapshot{Filter: startsAgain}); err == nil && c.Write(&text) == nil {
		// Without the record --resume refuses, which loses nothing.
		_ = os.WriteFile(s.folder.Hidden(startFile), text.Bytes(), 0o666)
	}
}

func (s *Store) forgetStart() { _ = os.Remove(s.folder.Hidden(startFile)) }

// resumePoint returns the snapshot to resume from, or nil if the run died before its first checkpoint.
func (s *Store) resumePoint(run *runfile.Run) (*smc.Snapshot, error) {
	for _, name := range []string{unfinishedFile, checkpointFile} {
		if !exists(s.folder.Path(name)) {
			continue
		}
		snapshot, refusal := snapshotFor(run, s.folder.Path(name))
		if refusal == nil {
			return snapshot, nil
		}
		if _, err := snapshotFor(run, s.folder.Hidden(startFile)); err != nil {
			return nil, refusal
		}
	}
	s.options.Notify(s.folder.Dir() + " holds no checkpoint of this run; starting from the beginning")
	return nil, nil
}

func snapshotFor(run *runfile.Run, path string) (*smc.Snapshot, error) {
	const advice = "run without --resume to start afresh"
	if err := requireRoomToLoad(path); err != nil {
		return nil, err
	}
	c, err := checkpoint.Load(path)
	if err != nil {
		return nil, refusef("%v; %s", err, advice)
	}
	if err := matches(run, c); err != nil {
		return nil, refusef("%s belongs to another run: %v\nGive the same run file and flags, or %s.", path, err, advice)
	}
	return c.Snapshot, nil
}
