package explore

import (
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// A Search is the state of the exploration. It can be stored between two calls of its methods.
type Search struct {
	// Scout is its path. It is nil until it has started, and if it is skipped.
	Scout *tempered.Path
	// Reached counts the steps that the scout has taken in, Attempts the times that it began again, and Pilots the pilots.
	Reached, Attempts, Pilots int
	// BestPeaks has the points of the highest peaks, one after another.
	BestPeaks []float64
	// LeftOut is the share of the evidence in findings for which there was no room.
	LeftOut float64
	// Scales are the prior's spreads on the unconstrained scale.
	Scales []float64

	s      *tempered.Sampler
	tuning *Tuning
	// d counts the unknowns, and steps the data times.
	d, steps int
	found    []finding
}

// The places of the search's random streams, under [sampler.StartStream].
const (
	scalesPlace uint64 = iota + 1
	scoutPlace
	diagnosisPlace
	candidatesPlace
)

// NewSearch returns one that has not begun.
func NewSearch(s *tempered.Sampler, tuning *Tuning) *Search {
	e := &Search{s: s, tuning: tuning, d: len(s.Unknowns), steps: len(s.Times)}
	e.Scales = sampler.PriorScales(s.Density, e.stream(scalesPlace))
	return e
}

func (e *Search) stream(place ...uint64) *vec.Stream {
	return vec.NewStream(append([]uint64{e.s.Options.Seed, sampler.StartStream}, place...)...)
}

// margin widens a gap in log density by the error that grows with the unknowns.
func (e *Search) margin(gap float64) float64 { return gap + e.s.Tuning.Margin }

// Find follows the scouting, and returns the findings with the heaviest first.
func (e *Search) Find() ([]tempered.Finding, error) {
	if err := e.settleScout(); err != nil {
		return nil, err
	}
	if e.s.Noisy == nil {
		if err := e.findPeaks(); err != nil {
			return nil, err
		}
	}
	e.Scout = nil
	return e.findings(), nil
}

// settleScout leaves the scout equally weighted, and keeps it as a finding if it has taken in all the data.
func (e *Search) settleScout() error {
	if e.Scout == nil {
		return nil
	}
	e.Scout.Resample()
	if e.Reached < e.steps {
		return nil
	}
	if _, err := e.Scout.Move(e.tuning.Settling); err != nil {
		return err
	}
	e.keep(e.Scout)
	return nil
}

// findPeaks climbs from many starts, and sends a pilot to each peak that matters and that no cloud has yet. Later rounds
// start from the best peaks with some unknowns drawn anew, and go on while they find something.
func (e *Search) findPeaks() error {
	var peaks []climb.Peak
	for round := range e.tuning.MostRounds {
		before := e.totalEvidence()
		fresh, err := e.climbRound(round, peaks)
		if err == nil && round == 0 {
			fresh, err = e.searchLonger(fresh)
		}
		if err == nil {
			peaks, err = e.visit(fresh, peaks)
		}
		if err != nil {
			return err
		}
		e.s.Progress(tempered.ProgressAtLaunch - (tempered.ProgressAtLaunch-scoutProgress)/float64(round+2))
		if e.totalEvidence() < before+e.tuning.LeastGain || round > 0 && len(e.found) == 0 {
			break
		}
	}
	if len(e.found) == 0 {
		return e.impossible()
	}
	if len(peaks) == 0 {
		return nil
	}
	for _, peak := range peaks[:min(len(peaks), e.tuning.BestPeaks)] {
		if peak.Value > peaks[0].Value-e.margin(e.tuning.BestGap) {
			e.BestPeaks = append(e.BestPeaks, peak.Point...)
		}
	}
	return e.followNeck(peaks[0])
}

// impossible returns the error of a search that found nothing, with the points that got furthest.
func (e *Search) impossible() error {
	z := smc.NewBlock(e.d, 2*sampler.BlockSize)
	if e.Scout != nil && e.Reached > 0 {
		z = e.Scout.Z.Window(nil, 0, z.Len())
	} else {
		e.s.Density.DrawPrior(z, e.stream(diagnosisPlace))
	}
	return &density.Impossible{Points: z}
}
