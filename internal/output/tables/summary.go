package tables

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/smc"
)

// Version is the format version of summary.json, of the CSV files beside it
// and of every other JSON output.
const Version = 1

// A Summary is the content of summary.json. It holds no timing, so equal runs
// have equal summaries.
type Summary struct {
	Version       int           `json:"version"`
	Parameters    Estimates     `json:"parameters"`
	LogEvidence   Number        `json:"log_evidence"`
	LogEvidenceSE Number        `json:"log_evidence_mcse,omitzero"`
	Warnings      []smc.Warning `json:"warnings"`
	Filter        string        `json:"filter"`
	Exact         bool          `json:"exact"`
	// StateParticles and LikelihoodVariance describe a random likelihood.
	StateParticles     int         `json:"state_particles,omitempty"`
	LikelihoodVariance Number      `json:"likelihood_variance,omitempty"`
	Passes             int         `json:"passes"`
	Draws              int         `json:"draws"`
	Seed               uint64      `json:"seed"`
	Data               DataSummary `json:"data"`
	// PerGroup names the quantities that Parameters has once for each group, as name[label].
	PerGroup []string `json:"per_group,omitempty"`
	BestFit  *BestFit `json:"best_fit,omitempty"`
	Modes    []Mode   `json:"modes,omitempty"`
}

// An Estimate summarises one quantity.
type Estimate struct {
	Name string `json:"-"`
	Mean Number `json:"mean"`
	SD   Number `json:"sd"`
	Q05  Number `json:"q05"`
	Q50  Number `json:"q50"`
	Q95  Number `json:"q95"`
	// MCSE is the Monte Carlo standard error of Mean, or zero if unknown.
	MCSE Number `json:"mcse,omitzero"`
}

// NewEstimate names a summary.
func NewEstimate(name string, s smc.Summary) Estimate {
	return Estimate{Name: name, Mean: Number(s.Mean), SD: Number(s.SD), Q05: Number(s.Q05), Q50: Number(s.Q50), Q95: Number(s.Q95)}
}

// Summarize describes the result of a run.
func Summarize(run *runfile.Run, result *smc.Result) *Summary {
	s := &Summary{
		Version:            Version,
		LogEvidence:        Number(result.LogEvidence),
		LogEvidenceSE:      Number(result.LogEvidenceError),
		Warnings:           append(append([]smc.Warning{}, run.Warnings...), result.Warnings...),
		Filter:             run.FilterName,
		Exact:              result.Exact,
		StateParticles:     result.StateParticles,
		LikelihoodVariance: Number(result.LikelihoodVariance),
		Passes:             max(result.Passes, 1),
		Seed:               run.Seed,
		Data:               SummarizeData(run.Model.Groups, run.Calendar),
		BestFit:            newBestFit(result),
		Modes:              newModes(result),
	}
	for _, q := range result.Quantities {
		e := NewEstimate(q.Name, smc.Summarize(q.Draws))
		e.MCSE = Number(q.MeanError)
		s.Parameters = append(s.Parameters, e)
		s.Draws = len(q.Draws)
		if stem, _ := SplitName(q.Name); q.Group != "" && !slices.Contains(s.PerGroup, stem) {
			s.PerGroup = append(s.PerGroup, stem)
		}
	}
	return s
}

// LoadSummary reads a summary.json.
func LoadSummary(path string) (*Summary, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var s Summary
	err = json.Unmarshal(text, &s)
	switch {
	case s.Version > Version:
		return nil, fmt.Errorf("%s has format version %d and this smcctl reads up to %d; upgrade smcctl", path, s.Version, Version)
	case err != nil:
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	case s.Version < 1 || s.Data.SHA256 == "":
		return nil, fmt.Errorf("%s is not the summary of a run", path)
	}
	return &s, nil
}

// WriteJSON writes v as indented JSON.
func WriteJSON(w io.Writer, v any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}

// A Number is null in JSON unless it is finite, and NaN when read from null.
type Number float64

// MarshalJSON implements [json.Marshaler].
func (n Number) MarshalJSON() ([]byte, error) {
	if !Finite(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// Estimates are a JSON object by name that keeps its order.
type Estimates []Estimate

// Find returns the estimate of that name, or nil.
func (es Estimates) Find(name string) *Estimate {
	if i := slices.IndexFunc(es, func(e Estimate) bool { return e.Name == name }); i >= 0 {
		return &es[i]
	}
	return nil
}

// MarshalJSON implements [json.Marshaler].
func (es Estimates) MarshalJSON() ([]byte, error) {
	members := make([][]byte, len(es))
	for i, e := range es {
		member, err := json.Marshal(map[string]Estimate{e.Name: e})
		if err != nil {
			return nil, err
		}
		members[i] = member[1 : len(member)-1]
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}

// UnmarshalJSON implements [json.Unmarshaler].
func (es *Estimates) UnmarshalJSON(text []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if open, _ := decoder.Token(); open != json.Delim('{') {
		return fmt.Errorf("parameters must be an object, not %.20s", text)
	}
	for decoder.More() {
		name, err := decoder.Token()
		if err != nil {
			return err
		}
		e := Estimate{Name: fmt.Sprint(name)}
		if err := decoder.Decode(&e); err != nil {
			return err
		}
		*es = append(*es, e)
	}
	return nil
}
