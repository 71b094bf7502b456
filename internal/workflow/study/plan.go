package study

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"

	"github.com/smcctl/smcctl/internal/input/digest"
	"github.com/smcctl/smcctl/smc"
)

// formatVersion is that of each JSON file that a study reads back.
const formatVersion = 1

// A Source says where the data sets come from.
type Source string

// The sources.
const (
	FromTruth Source = "truth"
	FromPrior Source = "prior"
	FromFiles Source = "files"
)

// A Plan is a study with nothing left to look up: the content of study.json.
type Plan struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	// Program is the version of smcctl, and Build a digest of its executable.
	Program    string    `json:"program"`
	Build      string    `json:"build"`
	Seed       uint64    `json:"seed"`
	Source     Source    `json:"source"`
	Datasets   int       `json:"datasets"`
	Files      []File    `json:"files,omitempty"`
	Replicates int       `json:"replicates"`
	Varied     []string  `json:"varied"`
	Settings   []Setting `json:"settings"`
	// Undrawn lists the quantities that FromPrior cannot draw from their prior.
	Undrawn  []string      `json:"undrawn,omitempty"`
	Warnings []smc.Warning `json:"warnings,omitempty"`
	// FitBytes is the memory that the largest fit needs, if its filter tells.
	FitBytes int64 `json:"fit_bytes,omitempty"`
	// Slurm is nil for the local executor.
	Slurm *Slurm `json:"slurm,omitempty"`

	// inputs holds the files that a new plan names, until they are stored.
	inputs map[string][]byte
}

// A File is a data set of the user's. Its digest covers the observations alone.
type File struct {
	Path   string `json:"path"`
	Digest string `json:"digest"`
}

// A Setting has a value for each varied key. The rest are names of resolved
// run files in the folder of inputs.
type Setting struct {
	Values []string `json:"values"`
	// Simulator makes the data. Then there is one run file, and otherwise one
	// for each data file.
	Simulator string   `json:"simulator,omitempty"`
	Runs      []string `json:"runs"`
	// Refusals says, by index, why a data file has no run file.
	Refusals map[int]string `json:"refusals,omitempty"`
}

// A Task is all that decides the result of a fit, given the build.
type Task struct {
	Run       string `json:"run"`
	Seed      uint64 `json:"seed"`
	Simulator string `json:"simulator,omitempty"`
	DataSeed  uint64 `json:"data_seed,omitempty"`
	FromPrior bool   `json:"from_prior,omitempty"`
}

// key names the task's result.
func (t Task) key(build string) string {
	return shortDigest(fmt.Appendf(nil, "%s %s %d %s %d %t", build, t.Run, t.Seed, t.Simulator, t.DataSeed, t.FromPrior))
}

// task takes indices from zero. Seeds leave the setting out, so that settings
// meet the same data and the same random numbers; and they leave the counts
// out, so that a study can grow.
func (p *Plan) task(setting, dataset, replicate int) Task {
	s := p.Settings[setting]
	if p.Source == FromFiles {
		return Task{Run: s.Runs[dataset], Seed: deriveSeed(p.Seed, "fit", p.Files[dataset].Digest, replicate)}
	}
	return Task{
		Run: s.Runs[0], Seed: deriveSeed(p.Seed, "fit", dataset, replicate),
		Simulator: s.Simulator, DataSeed: deriveSeed(p.Seed, "data", dataset), FromPrior: p.Source == FromPrior,
	}
}

// tasks lists the distinct tasks that can be run.
func (p *Plan) tasks(ctx context.Context) (tasks []Task, err error) {
	seen := map[Task]bool{}
	for setting := range p.Settings {
		for i := range p.Datasets * p.Replicates {
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			if t := p.task(setting, i/p.Replicates, i%p.Replicates); t.Run != "" && !seen[t] {
				tasks = append(tasks, t)
				seen[t] = true
			}
		}
	}
	return tasks, nil
}

func (p *Plan) datasetName(dataset int) string {
	if p.Source == FromFiles {
		return p.Files[dataset].Path
	}
	return strconv.Itoa(dataset + 1)
}

// label spells a setting as key=value pairs.
func (p *Plan) label(setting int) string {
	var pairs []string
	for i, value := range p.Settings[setting].Values {
		pairs = append(pairs, p.Varied[i]+"="+value)
	}
	return strings.Join(pairs, " ")
}

// wellFormed reports whether the lists of a stored plan fit its counts.
func (p *Plan) wellFormed() bool {
	runs := 1
	if p.Source == FromFiles {
		runs = len(p.Files)
		if runs != p.Datasets {
			return false
		}
	}
	for _, s := range p.Settings {
		if len(s.Runs) != runs || len(s.Values) != len(p.Varied) {
			return false
		}
	}
	fits := float64(len(p.Settings)) * float64(p.Datasets) * float64(p.Replicates)
	return p.Datasets > 0 && fits >= 1 && fits <= mostFits
}

// deriveSeed has 48 bits, which survive a spreadsheet and any reader of JSON.
func deriveSeed(identity ...any) uint64 {
	sum := sha256.Sum256(fmt.Appendln(nil, identity...))
	return binary.BigEndian.Uint64(sum[:]) >> 16
}

const digestBytes = 10

func shortDigest(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:digestBytes])
}

// thisBuild digests the executable, since two builds of one version may draw
// different numbers.
var thisBuild = sync.OnceValues(func() (string, error) {
	path, err := os.Executable()
	if err != nil {
		return "", err
	}
	sum, err := digest.File(path)
	if err != nil {
		return "", err
	}
	return sum[:2*digestBytes], nil
})

func requireBuild(build string) error {
	ours, err := thisBuild()
	if err == nil && ours != build {
		err = smc.Mistakef(nil, "the study was started by another build of smcctl, whose numbers may differ; use that build, or start the study again from its run file")
	}
	return err
}
