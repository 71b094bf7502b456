package fit

import (
	"os"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/memory"
	"github.com/smcctl/smcctl/smc"
)

const largerMachine = "continue the run where there is more, or run it again with fewer particles"

// requireRoomToLoad refuses a checkpoint that would not fit in memory. A missing file is left for its reader
// to report.
func requireRoomToLoad(path string) error {
	if info, err := os.Stat(path); err == nil {
		if err := memory.Require(float64(info.Size())); err != nil {
			return refusef("%s %v; %s", path, err, largerMachine)
		}
	}
	return nil
}

// requireRoomToContinue refuses to go on if the snapshot and the filter together would not fit in memory.
func requireRoomToContinue(run *runfile.Run, from *smc.Snapshot) error {
	var bytes float64
	for _, values := range from.Arrays {
		bytes += 8 * float64(len(values))
	}
	// Asking an outside filter compiles the model again, which a small snapshot is not worth.
	if _, tells := run.Filter.(smc.Checker); !tells || bytes < memory.Available()/100 {
		return nil
	}
	if err := memory.Require(bytes + memory.Survey(func() { _ = run.CheckFilter() })); err != nil {
		return refusef("the filter and its checkpoint %v; %s", err, largerMachine)
	}
	return nil
}
