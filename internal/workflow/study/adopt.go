package study

import (
	"context"
	"fmt"

	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/smc"
)

const mixedBuilds = "mixed-builds"

// inherit goes on with an unfinished study that differs only in its build. It keeps the record of an earlier
// adoption for as long as that build's fits may be used.
func (s *Store) inherit(old *Plan) {
	if old == nil {
		return
	}
	same := *s.Plan
	same.Build = old.Build
	if same.identity() == old.identity() && !folder.Exists(s.folder.Path(summaryJSON)) {
		s.Plan.Build, s.shelf.build = old.Build, old.Build
	}
	for _, w := range old.Warnings {
		if w.Code == mixedBuilds && old.Build == s.Plan.Build {
			s.Plan.Warnings = append(s.Plan.Warnings, w)
		}
	}
}

// takeUp returns all the tasks and those that are left, which this build may then carry out.
func (s *Store) takeUp(ctx context.Context) (tasks, left []Task, err error) {
	if tasks, err = s.Plan.tasks(ctx); err != nil {
		return nil, nil, err
	}
	if left, err = s.shelf.pending(ctx, tasks); err == nil && len(left) > 0 {
		err = s.adopt(ctx, tasks)
	}
	return tasks, left, err
}

// adopt takes over an unfinished study of another build, with the fits that are done. The study's
// reports say so from then on.
func (s *Store) adopt(ctx context.Context, tasks []Task) error {
	build, err := thisBuild()
	if err != nil || build == s.Plan.Build {
		return err
	}
	ours, kept := shelf{s.shelf.dir, build}, 0
	err = s.shelf.eachResult(ctx, tasks, func(_ Task, o *outcome) error {
		if o == nil {
			return nil
		}
		kept++
		return ours.put(o)
	})
	if err != nil {
		return err
	}
	s.Plan.Build = build
	s.shelf = ours
	if kept > 0 {
		s.Plan.Warnings = append(s.Plan.Warnings, smc.Warning{Code: mixedBuilds, Message: fmt.Sprintf(
			"%d of the %d fits are from another build of smcctl, whose numbers may differ; to have all from one, run the study in a new folder", kept, len(tasks))})
	}
	return s.folder.Commit([]folder.File{jsonFile(planFile, s.Plan)}, func(string) bool { return true })
}
