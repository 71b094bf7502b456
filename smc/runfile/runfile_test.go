package runfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/smc"
	"github.com/smcctl/smcctl/smc/runfile"
)

func TestChangesToTheProblemAreFittedAndWritten(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	run, err := runfile.Load(t.Context(), "../../configs/influenza.yaml", runfile.Overrides{Set: []string{"filter.particles=256"}})
	must(err)
	defer run.Close()
	if p := run.Problem(); p != run.Problem() {
		t.Fatal("each call returns another problem")
	}
	run.Problem().Derived = []smc.Formula{{Name: "seven", Expression: "3 + 4"}}
	result, err := run.Fit(t.Context(), 1)
	must(err)
	if q := result.Quantity("seven"); q == nil || q.Draws[0] != 7 {
		t.Errorf("the added quantity is %v", q)
	}
	dir := t.TempDir()
	must(run.Write(t.Context(), dir, result))
	resolved, err := os.ReadFile(filepath.Join(dir, "resolved.yaml"))
	must(err)
	if !strings.Contains(string(resolved), "seven: 3 + 4") {
		t.Errorf("resolved.yaml lacks the change:\n%s", resolved)
	}

	run.Problem().Derived[0].Expression = "3 +"
	if _, err := run.Fit(t.Context(), 1); err == nil || !strings.Contains(err.Error(), "derived.seven") {
		t.Errorf("got %v", err)
	}
}
