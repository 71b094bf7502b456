package compare

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// A Comparison holds runs, the best first if they are ranked.
type Comparison struct {
	Version  int           `json:"version"`
	Runs     []Entry       `json:"runs"`
	Warnings []smc.Warning `json:"warnings"`
}

// An Entry is the summary of the run in a folder, and its standing.
type Entry struct {
	Dir string `json:"dir"`
	*Standing
	*tables.Summary
}

// A Standing is a run's place among runs on the same data.
type Standing struct {
	Rank int `json:"rank"`
	// LogBayesFactor is the log evidence minus the best one. Its error is zero
	// unless both runs know theirs.
	LogBayesFactor   tables.Number `json:"log_bayes_factor"`
	LogBayesFactorSE tables.Number `json:"log_bayes_factor_mcse,omitzero"`
	// Probability is the model's, if one of these is true and all were equally
	// likely beforehand.
	Probability tables.Number `json:"probability"`
}

// New returns an unranked comparison that passes on the runs' own warnings.
func New(runs []Entry) *Comparison {
	c := &Comparison{Version: tables.Version, Runs: runs, Warnings: []smc.Warning{}}
	for _, run := range runs {
		for _, w := range run.Warnings {
			c.warnf(w.Code, "%s: %s", run.Dir, w.Message)
		}
	}
	return c
}

func (c *Comparison) warnf(code, format string, args ...any) {
	c.Warnings = append(c.Warnings, smc.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// Rank orders the runs by evidence. It refuses runs on different data, whose
// evidences are probabilities of different things.
func (c *Comparison) Rank() error {
	first := c.Runs[0]
	for _, run := range c.Runs {
		if run.Data.SHA256 != first.Data.SHA256 {
			return fmt.Errorf("cannot rank runs on different data:\n  %s\n  %s", first.describeData(), run.describeData())
		}
		if !tables.Finite(float64(run.LogEvidence)) {
			return fmt.Errorf("cannot rank %s: it has no log evidence", run.Dir)
		}
	}
	slices.SortStableFunc(c.Runs, func(a, b Entry) int { return cmp.Compare(b.LogEvidence, a.LogEvidence) })
	best, total := c.Runs[0], 0.0
	for _, run := range c.Runs {
		total += math.Exp(float64(run.LogEvidence - best.LogEvidence))
	}
	for i, run := range c.Runs {
		s := &Standing{Rank: i + 1, LogBayesFactor: run.LogEvidence - best.LogEvidence}
		s.Probability = tables.Number(math.Exp(float64(s.LogBayesFactor)) / total)
		if i > 0 && run.LogEvidenceSE > 0 && best.LogEvidenceSE > 0 {
			s.LogBayesFactorSE = tables.Number(math.Hypot(float64(run.LogEvidenceSE), float64(best.LogEvidenceSE)))
		}
		if -s.LogBayesFactor < 2*s.LogBayesFactorSE {
			c.warnf("too-close", "%s and %s differ by less than twice the Monte Carlo error, so their order may be chance; use more particles", best.Dir, run.Dir)
		}
		if !run.Exact {
			c.warnf("approximate-evidence", "%s: the evidence from %s is approximate, and may be off by more than the differences; use the filter ibis to choose between models", run.Dir, run.Filter)
		}
		c.Runs[i].Standing = s
	}
	return nil
}

func (r Entry) describeData() string {
	return fmt.Sprintf("%s has %s from %s to %s, checksum %.12s", r.Dir, r.Data.Counts(), r.Data.First, r.Data.Last, r.Data.SHA256)
}

// WriteText writes the evidences, and then the posteriors.
func (c *Comparison) WriteText(w io.Writer) error {
	text := c.evidences().String()
	if posteriors := c.posteriors(); len(posteriors.Rows) > 0 {
		text += "\nposterior mean [5%, 95%]\n" + posteriors.String()
	}
	for _, run := range c.Runs {
		if t := run.GroupTable(); t != nil {
			text += "\n" + run.Dir + "\n" + t.String()
		}
	}
	_, err := io.WriteString(w, text)
	return err
}

func (c *Comparison) evidences() *tables.Table {
	t := &tables.Table{Header: []string{"run", "filter", "log evidence"}, Labels: 2}
	for _, run := range c.Runs {
		row := []string{run.Dir, run.Filter, run.Evidence()}
		if s := run.Standing; s != nil {
			t.Header = append(t.Header[:3], "vs best", "probability")
			row = append(row, tables.WithError(s.LogBayesFactor, s.LogBayesFactorSE), fmt.Sprintf("%.3f", s.Probability))
		}
		t.Add(row...)
	}
	return t
}

func (c *Comparison) posteriors() *tables.Table {
	t := &tables.Table{Header: []string{""}, Labels: 1 + len(c.Runs)}
	var names []string
	for _, run := range c.Runs {
		t.Header = append(t.Header, run.Dir)
		for _, e := range run.Listed() {
			if !slices.Contains(names, e.Name) {
				names = append(names, e.Name)
			}
		}
	}
	for _, name := range names {
		row := []string{name}
		for _, run := range c.Runs {
			row = append(row, run.Parameters.Find(name).Interval())
		}
		t.Add(row...)
	}
	return t
}
