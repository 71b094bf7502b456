package layout

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/smcctl/smcctl/"

// layers lists packages from the bottom up; a name that ends in / stands for all
// below it. A package may import from its own layer and those below, and from no
// higher one.
var layers = [][]string{
	{"smc", "internal/spell", "internal/input/digest", "internal/memory", "internal/memory/"},
	{"internal/compiler/"},
	{"internal/model"},
	{"internal/engine/ode"},
	{"internal/model/problem"},
	{"integrators", "filters/gamma", "filters/resample", "plugins/models", "internal/sampler/density"},
	{"internal/engine/family", "internal/engine/signal"},
	{"internal/engine/symbol"},
	{"internal/engine/observe"},
	{"internal/engine/lower", "internal/engine/event"},
	{"internal/engine/group"},
	{"internal/engine/prior", "internal/engine/path"},
	{"internal/engine"},
	{"internal/engine/score", "internal/engine/predict"},
	{"internal/engine/diagnose"},
	{"internal/sampler/blockwise", "internal/sampler/climb", "internal/sampler/warp", "internal/sampler/mixture", "internal/sampler/parallel"},
	{"internal/sampler"},
	{"internal/sampler/density/densitytest", "internal/sampler/kernel", "internal/sampler/pfilter"},
	{"internal/sampler/tempered"},
	{"internal/sampler/explore"},
	{"internal/sampler/pipeline"},
	{"internal/sampler/gibbs", "internal/sampler/ibis", "internal/sampler/smc2"},
	{"internal/method"},
	{liuWest},
	{"filters"},
	{"conformance"},
	{"plugins", "plugins/", "internal/plugin/"},
	{"internal/input/"},
	{"internal/output/"},
	{"internal/workflow/"},
	{"smc/runfile", "cmd/", "internal/dev/"},
}

// liuWest writes itself into the engine's graph, and so is the one sampler that may depend on the engine.
const liuWest = "internal/sampler/liuwest"

var outerLibraries = []string{"github.com/spf13/", "github.com/hashicorp/", "google.golang.org/", "gonum.org/v1/plot", "github.com/xuri/", "go.yaml.in/"}

// layerOf returns the first layer that has a package, and its entry there.
func layerOf(name string) (layer int, entry string) {
	for i, entries := range layers {
		for _, entry := range entries {
			if entry == name || strings.HasSuffix(entry, "/") && strings.HasPrefix(name, entry) {
				return i, entry
			}
		}
	}
	return -1, ""
}

func TestInternalStaysShort(t *testing.T) {
	if entries, err := os.ReadDir(root + "/internal"); err != nil || len(entries) > 12 {
		t.Errorf("internal has %d entries, and may have 12: %v", len(entries), err)
	}
}

func TestImportsPointOneWay(t *testing.T) {
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	// The layers up to this one must know nothing of run files, gRPC or plots.
	numerical, _ := layerOf("conformance")
	// No sampler may import another.
	samplers, _ := layerOf("internal/sampler/ibis")
	unseen := slices.Concat(layers...)
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		name := strings.TrimPrefix(paths[0], module)
		layer, entry := layerOf(name)
		if layer < 0 {
			t.Errorf("%s is in no layer", name)
		}
		unseen = slices.DeleteFunc(unseen, func(listed string) bool { return listed == entry })
		for _, path := range paths[1:] {
			imported, ours := strings.CutPrefix(path, module)
			isOuter := slices.ContainsFunc(outerLibraries, func(prefix string) bool { return strings.HasPrefix(path, prefix) })
			switch other, _ := layerOf(imported); {
			case ours && (name == "smc" || other > layer || other == layer && layer == samplers):
				t.Errorf("%s imports %s, which is not below it", name, imported)
			case isOuter && layer <= numerical:
				t.Errorf("%s, which is numerical code, imports %s", name, path)
			}
		}
	}
	if len(unseen) > 0 {
		t.Errorf("no such packages: %v", unseen)
	}
}

func TestSamplersSeeOnlyADensity(t *testing.T) {
	listing, err := exec.Command("go", "list", "-test", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"internal/sampler/...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		usesEngine := slices.ContainsFunc(paths[1:], func(path string) bool { return strings.HasPrefix(path, module+"internal/engine") })
		if usesEngine && !strings.HasPrefix(paths[0], module+liuWest) {
			t.Errorf("%s depends on the engine", paths[0])
		}
	}
}

func TestEachPackageOfTheCoreSaysWhatItIsFor(t *testing.T) {
	listing, err := exec.Command("go", "list", "-f", "{{.Dir}}", module+"internal/model/...", module+"internal/engine/...", module+"internal/sampler/...", module+"internal/method").Output()
	if err != nil {
		t.Fatal(err)
	}
	for dir := range strings.Lines(string(listing)) {
		if text, err := os.ReadFile(strings.TrimSpace(dir) + "/doc.go"); err != nil || !strings.HasPrefix(string(text), "// Package ") {
			t.Errorf("%s has no doc.go that describes it", strings.TrimSpace(dir))
		}
	}
}
