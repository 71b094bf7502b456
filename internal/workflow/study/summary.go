package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// A Summary is the answer of a study. All but Timing is the same on any
// executor, with any number of threads, and however often it was interrupted.
type Summary struct {
	Version    int           `json:"version"`
	Source     Source        `json:"source"`
	Datasets   int           `json:"datasets"`
	Replicates int           `json:"replicates"`
	Seed       uint64        `json:"seed"`
	Results    []Result      `json:"results"`
	Warnings   []smc.Warning `json:"warnings"`
	// Timing has an entry for each result. summary.json goes without.
	Timing []Timing `json:"timing,omitempty"`

	plan *Plan
}

// A Result sums up one setting.
type Result struct {
	Setting map[string]string `json:"setting"`
	// Fits counts those that failed too.
	Fits        int           `json:"fits"`
	Failed      int           `json:"failed"`
	Parameters  Quantities    `json:"parameters"`
	LogEvidence tables.Number `json:"log_evidence"`
	// LogEvidenceSD is its sd between seeds on the same data.
	LogEvidenceSD tables.Number `json:"log_evidence_replicate_sd"`
	Calibration   *Calibration  `json:"calibration,omitempty"`
	// Warned counts the fits that gave each warning.
	Warned   map[string]int `json:"warned"`
	Failures []Failure      `json:"failures"`

	// outcomes has every fit, by data set and then by replicate.
	outcomes []*outcome
}

// A Failure is a fit that gave no posterior. Replicates count from one.
type Failure struct {
	Dataset   string `json:"dataset"`
	Replicate int    `json:"replicate"`
	Error     string `json:"error"`
}

// Timing is the time that the filter took on a setting's fits.
type Timing struct {
	Mean  tables.Number `json:"mean_seconds"`
	Max   tables.Number `json:"max_seconds"`
	Total tables.Number `json:"total_seconds"`
}

const lostMessage = "no result: its Slurm job ended early each time"

// conclude sums up the stored results, and writes the reports.
func (s *Store) conclude(ctx context.Context) (*Summary, error) {
	p := s.Plan
	summary := &Summary{Version: tables.Version, Source: p.Source, Datasets: p.Datasets, Replicates: p.Replicates, Seed: p.Seed, plan: p}
	var lost, succeeded int
	for i, setting := range p.Settings {
		outcomes := make([]*outcome, p.Datasets*p.Replicates)
		for k := range outcomes {
			t := p.task(i, k/p.Replicates, k%p.Replicates)
			o, err := s.shelf.get(t)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return nil, err
			}
			if o == nil {
				o = &outcome{Task: t, Error: cmp.Or(setting.Refusals[k/p.Replicates], lostMessage)}
			}
			outcomes[k] = o
			switch o.Error {
			case "":
				succeeded++
			case lostMessage:
				lost++
			}
		}
		summary.Results = append(summary.Results, p.newResult(i, outcomes))
		summary.Timing = append(summary.Timing, newTiming(outcomes))
	}
	summary.Warnings = summary.warnings()
	err := s.save(ctx, summary)
	switch {
	case lost > 0:
		err = errors.Join(err, fmt.Errorf("the study lacks %s; see the logs in %s, and run the command again", tables.Count(lost, "fit"), s.folder.Path(slurmDir)))
	case succeeded == 0:
		err = errors.Join(err, errors.New("every fit failed"))
	}
	return summary, err
}

func (s *Store) save(ctx context.Context, summary *Summary) error {
	files, err := summary.page(s.shelf).Files(ReportFile, plotsDir)
	if err != nil {
		return err
	}
	timeless := *summary
	timeless.Timing = nil
	files = append(files, jsonFile(summaryJSON, &timeless))
	for name, write := range map[string]func(io.Writer) error{summaryCSV: summary.writeSummaryCSV, fitsCSV: summary.writeFitsCSV, timingsCSV: summary.writeTimingsCSV} {
		files = append(files, folder.File{Name: name, Write: func(w io.Writer) error { return write(interruptibleWriter{ctx, w}) }})
	}
	return s.folder.Commit(files, isNoReport)
}

func (p *Plan) newResult(setting int, outcomes []*outcome) Result {
	r := Result{Setting: map[string]string{}, Fits: len(outcomes), Warned: map[string]int{}, Failures: []Failure{}, outcomes: outcomes}
	for i, key := range p.Varied {
		r.Setting[key] = p.Settings[setting].Values[i]
	}
	for k, o := range outcomes {
		if o.Error != "" {
			r.Failures = append(r.Failures, Failure{p.datasetName(k / p.Replicates), k%p.Replicates + 1, o.Error})
		}
		for i, w := range o.Warnings {
			if !slices.ContainsFunc(o.Warnings[:i], func(v smc.Warning) bool { return v.Code == w.Code }) {
				r.Warned[w.Code]++
			}
		}
	}
	r.Failed = len(r.Failures)
	fits := p.successes(outcomes)
	evidence := fits.values(func(o *outcome) tables.Number { return o.LogEvidence })
	r.LogEvidence, r.LogEvidenceSD = average(evidence), withinSD(evidence)
	for _, name := range headings(outcomes) {
		datasets := marginalsOf(name, fits)
		q := newQuantity(name, datasets)
		stem, _ := tables.SplitName(name)
		if ranks := independentRanks(datasets); p.Source == FromPrior && !slices.Contains(p.Undrawn, stem) && len(ranks) > 0 {
			q.Ranks = newRanks(ranks, len(p.Undrawn) == 0)
		}
		r.Parameters = append(r.Parameters, q)
	}
	r.Calibration = calibrate(r.Parameters)
	return r
}

func (p *Plan) successes(outcomes []*outcome) (fits sample[*outcome]) {
	for group := range slices.Chunk(outcomes, p.Replicates) {
		group = slices.DeleteFunc(slices.Clone(group), func(o *outcome) bool { return o.Error != "" })
		if len(group) > 0 {
			fits = append(fits, group)
		}
	}
	return fits
}

func newTiming(outcomes []*outcome) Timing {
	var n, most, total float64
	for _, o := range outcomes {
		if o.Seconds > 0 || o.Error == "" {
			n++
			most = math.Max(most, o.Seconds)
			total += o.Seconds
		}
	}
	return Timing{tables.Number(total / n), tables.Number(most), tables.Number(total)}
}

// warnings has one entry for each code that fits gave, with the first example.
func (s *Summary) warnings() []smc.Warning {
	p := s.plan
	warnings := append([]smc.Warning{}, p.Warnings...)
	add := func(code, format string, args ...any) {
		warnings = append(warnings, smc.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	var fits, failed int
	warned, examples := map[string]int{}, map[string]string{}
	for i, r := range s.Results {
		fits, failed = fits+r.Fits, failed+r.Failed
		for code, n := range r.Warned {
			warned[code] += n
		}
		for k, o := range r.outcomes {
			for _, w := range o.Warnings {
				if examples[w.Code] == "" {
					examples[w.Code] = p.describeFit(i, p.datasetName(k/p.Replicates), k%p.Replicates+1) + ": " + w.Message
				}
			}
		}
		if c := r.Calibration; c != nil && !c.Passed {
			add("miscalibrated", "%sthe ranks are not uniform (p = %.2g), so these posteriors are not those of the model that made the data", prefix(p.label(i)), c.P)
		}
	}
	if failed > 0 {
		add("fits-failed", "%d of %s failed; the figures describe only the others", failed, tables.Count(fits, "fit"))
	}
	switch {
	case len(p.Undrawn) > 0:
		add("not-a-calibration-test", "the default prior of %s is centred on the data, so nothing can be drawn from it and simulate.truth was used; "+
			"even an exact sampler need not give uniform ranks, and they are not tested. Give each state a prior or a value under initial", strings.Join(p.Undrawn, ", "))
	case p.Source == FromPrior && p.Datasets < leastRanks:
		add("not-a-calibration-test", "the test of the ranks needs %d data sets, and hundreds to see a small fault", leastRanks)
	}
	for _, code := range slices.Sorted(maps.Keys(warned)) {
		add(code, "in %d of %s, such as %s", warned[code], tables.Count(fits, "fit"), examples[code])
	}
	return warnings
}

func (p *Plan) describeFit(setting int, dataset string, replicate int) string {
	text := dataset
	if p.Source != FromFiles {
		text = "data set " + dataset
	}
	if p.Replicates > 1 {
		text += fmt.Sprintf(", replicate %d", replicate)
	}
	if label := p.label(setting); label != "" {
		text += ", " + label
	}
	return text
}

func prefix(label string) string {
	if label == "" {
		return ""
	}
	return label + ": "
}
