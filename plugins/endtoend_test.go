//go:build endtoend

// These tests build programs and fetch modules, so .ci/steps/plugins.sh runs
// them apart from the rest.

package plugins_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s%s", program, args, err, out, &stderr)
	}
	return string(out)
}

// recovers asks that a summary has learnt the values that the data were simulated with.
func recovers(t *testing.T, summary string, truth map[string]float64) {
	t.Helper()
	var result struct {
		Parameters map[string]struct{ Mean, SD float64 }
	}
	if err := json.Unmarshal([]byte(summary), &result); err != nil {
		t.Fatal(err)
	}
	for name, value := range truth {
		if got := result.Parameters[name]; !(math.Abs(got.Mean-value) < 4*got.SD && got.SD < 0.2*value) {
			t.Errorf("%s is %g ± %g, and in truth %g", name, got.Mean, got.SD, value)
		}
	}
}

func TestEndToEnd(t *testing.T) {
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	smcctl := filepath.Join(t.TempDir(), "smcctl")
	run(t, root, "go", "build", "-o", smcctl, "./cmd/smcctl")
	fit := []string{"run", "run.yaml", "--no-files", "--json"}

	t.Run("new module", func(t *testing.T) {
		dir := filepath.Join(t.TempDir(), "my plugin")
		run(t, root, smcctl, "plugin", "new", "growth", "--dir", dir, "--sdk", ".")
		run(t, dir, "go", "mod", "tidy")
		run(t, dir, "go", "build", "-o", "smcctl-model-growth", ".")
		run(t, dir, "go", "test", ".")
		run(t, dir, smcctl, "conformance", "--plugin", "./smcctl-model-growth")
		byPath := run(t, dir, smcctl, "run", "run.yaml", "--json")
		recovers(t, byPath, map[string]float64{"r": 0.6, "K": 100})

		binary, err := os.ReadFile(filepath.Join(dir, "smcctl-model-growth"))
		if err != nil {
			t.Fatal(err)
		}
		run(t, dir, smcctl, "validate", "run.yaml", "--set", fmt.Sprintf("model.sha256=%x", sha256.Sum256(binary)))

		t.Setenv("SMCCTL_PLUGIN_PATH", dir)
		if list := run(t, root, smcctl, "list"); !strings.Contains(list, "growth") {
			t.Errorf("the plugin is not listed:\n%s", list)
		}
		recovers(t, run(t, dir, smcctl, append(fit, "--set", "model=growth")...), map[string]float64{"r": 0.6, "K": 100})
	})

	t.Run("diffusion", func(t *testing.T) {
		dir := t.TempDir()
		if err := os.CopyFS(dir, os.DirFS("examples/diffusion")); err != nil {
			t.Fatal(err)
		}
		run(t, "examples/diffusion", "go", "build", "-o", filepath.Join(dir, "smcctl-model-diffusion"), ".")
		run(t, dir, smcctl, "conformance", "--plugin", "./smcctl-model-diffusion", "--", "-cells=5")
		recovers(t, run(t, dir, smcctl, fit...), map[string]float64{"D": 0.8, "r": 0.5})
	})

	t.Run("python", func(t *testing.T) {
		run(t, "python", smcctl, "conformance", "--plugin", "./predation.py")
		recovers(t, run(t, "python", smcctl, fit...), map[string]float64{"growth": 1, "attack": 1.2, "death": 0.6})
	})
}
