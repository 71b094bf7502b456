package densitytest

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/smc"
)

// CheckDamage takes the snapshots of each safe point of a run, and cuts each of their arrays short in
// turn. To resume from those must give an error that names the checkpoint.
func CheckDamage(t *testing.T, run func(smc.Options) error) {
	t.Helper()
	var saved []smc.Snapshot
	save := func(s *smc.Snapshot) error {
		copied := *s
		copied.Arrays = map[string][]float64{}
		for name, values := range s.Arrays {
			copied.Arrays[name] = slices.Clone(values)
		}
		saved = append(saved, copied)
		return nil
	}
	if err := run(smc.Options{SaveEvery: 1, Save: save}); err != nil || len(saved) < 2 {
		t.Fatalf("%d safe points, and the error %v", len(saved), err)
	}
	for i, s := range saved {
		for name, values := range s.Arrays {
			// Data of another extent are fitted anew, and a list of one may as well be empty.
			if name == "extent" || len(values) < 2 {
				continue
			}
			damaged := s
			damaged.Arrays = maps.Clone(s.Arrays)
			damaged.Arrays[name] = values[:len(values)-1]
			if err := run(smc.Options{Resume: &damaged}); err == nil || !strings.Contains(err.Error(), "checkpoint") {
				t.Errorf("safe point %d with %s cut short gives %v", i, name, err)
			}
		}
	}
}
