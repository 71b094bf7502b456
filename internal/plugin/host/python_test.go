package host

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/smcctl/smcctl/conformance"
	"github.com/smcctl/smcctl/smc"
)

var findPython = sync.OnceValue(func() string {
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if runtime.GOOS != "windows" && exec.Command(python, "-c", "import grpc, numpy").Run() == nil {
			return python
		}
	}
	return ""
})

// python returns the spec of a model in testdata/models.py.
func python(t *testing.T, model string) Spec {
	t.Helper()
	if findPython() == "" {
		const why = "needs Python 3 with grpcio and NumPy (Debian: python3-grpcio python3-numpy)"
		if os.Getenv("SMCCTL_TEST_REQUIRE_TOOLS") == "1" {
			t.Fatal(why)
		}
		t.Skip(why)
	}
	return Spec{Path: findPython(), Args: []string{"-B", filepath.Join("testdata", "models.py"), model}}
}

func TestPythonPlugins(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"tank", "tank-stepper"} {
		t.Run(name, func(t *testing.T) {
			p := open(t, python(t, name))
			if err := conformance.Model(t.Context(), p.Model(), nil).Err(); err != nil {
				t.Error(err)
			}
			checkForcedTank(t, p.Model(), integrator("dopri5"))
			if name == "tank" {
				checkLargeMessage(t, p.Model())
			}
			p.Close()
			if !p.process.cmd.ProcessState.Success() {
				t.Errorf("on shutdown: %v", p.process.cmd.ProcessState)
			}
		})
	}
}

func checkLargeMessage(t *testing.T, model smc.Model) {
	const n = 200000
	model.(equation).proven.Store(n)
	x, theta := ones(model, n)
	dx := smc.NewBlock(2, n)
	if err := model.Derivative(t.Context(), dx, make([]float64, n), x, theta); err != nil || model.Describe().BatchSize < n || dx[0][n-1] != 1 {
		t.Errorf("a call of 9 MB gave %g, %v", dx[0][n-1], err)
	}
}

func TestPythonFailures(t *testing.T) {
	t.Parallel()
	for name, want := range map[string][]string{
		"raises":     {"plugin models.py failed: KeyError: 'rate'", "Traceback", "last words"},
		"exits":      {"SystemExit: 4"},
		"transposed": {"wrong shape"},
		"writes":     {"read-only"},
	} {
		t.Run(name, func(t *testing.T) {
			wantError(t, advance(t.Context(), open(t, python(t, name)).Model(), 10, 1), want...)
		})
	}
}
