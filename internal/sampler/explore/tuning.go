package explore

import (
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
)

// scoutProgress is the share of a typical run's work that the scout takes.
const scoutProgress = 0.25

// Tuning has the constants of the search. Gaps in log density are widened by [tempered.Tuning.Margin].
type Tuning struct {
	// Particles is the size of the scout and of each pilot, an even number of blocks.
	Particles int
	// ESS is the share of those below which a rise may not take the effective sample size. Half is the usual choice.
	ESS float64

	// Each batch of rows makes the scout's data longer by the factor BatchGrowth, so that its work is linear in them.
	// BatchRounding is added before that length is rounded down, which saves a batch where each is costly.
	BatchGrowth, BatchRounding float64
	// SpareCells is how many more cells than unknowns the first batch has, since fewer make a funnel.
	SpareCells int
	// The scout gives up after FirstStages in its first batch, which starts from the prior, and after LaterStages in
	// any other, where so many mean that it is in the wrong place. Without climbers it takes the rest of the batch at once.
	FirstStages, LaterStages int
	// SecondAttempt has a scout that gave up early try all rows at once, since the first alone may have no proper posterior.
	SecondAttempt bool
	// Above MostScouted unknowns, moves without gradients are too slow to be worth making where climbers have them.
	MostScouted int
	// Scouting is the goal of the scout's moves, which need only keep it alive. Settling is that of its last ones,
	// after which a mixture is fitted to it.
	Scouting, Settling tempered.Goal

	// Climb is that of the climbers.
	Climb climb.Tuning
	// MostRounds bounds the rounds of climbing. They end sooner once one adds less than LeastGain to the log evidence.
	MostRounds int
	LeastGain  float64
	// A round has two teams of TeamSize climbers, enough to fill a solver's lanes. ScoutClimbers start from the scout's cloud,
	// before all others, so that those can stop on their way to its peak.
	TeamSize, ScoutClimbers int
	// Full is the effort of a climb on all the data. Partial, on its first rows, need only lead to the right basin.
	Full, Partial Effort
	// Where the scout gave up, one team first climbs on the rows halved Halvings times, and then on twice as many, and so on.
	Halvings int
	// MostSolverError is how far the loose tolerance may change the best peak's log density before it is given up.
	MostSolverError float64
	// Peaks within an sd of each other are the same if their heights differ by less than SameHeight.
	SameHeight float64

	// Each climber starts from the best of so many Candidates. One in FreshEvery takes the best of FewCandidates, all from
	// the prior, since the best of many may all lie on one plateau.
	Candidates, FewCandidates, FreshEvery int
	// Half the climbers have each unknown shrunk, with the probability ShrinkShare, by up to ShrinkDecades powers of ten.
	// That finds a narrow mode near zero in a wide prior.
	ShrinkShare, ShrinkDecades float64
	// In each ParentCycle climbers, the first BestParents start from the best peak, and the rest from the next ones in turn.
	ParentCycle, BestParents int
	// Beside one chosen unknown, such a start has up to RedrawLevels − 1 times Redrawn others drawn anew. Modes often differ in only a few.
	RedrawLevels int
	Redrawn      float64

	// Above LongSearchAbove unknowns the true mode may be one that few starts lead to. The search then goes on until PoorRounds
	// have brought no gain, while the best peak's misfit is above PoorFit, and for SoundRounds once it no longer is.
	LongSearchAbove, PoorRounds, SoundRounds int
	PoorFit                                  float64
	// It ends after LongRounds in any case, as the model may simply be wrong. Its rounds hand on KeptPeaks peaks.
	LongRounds, KeptPeaks int
	// Its fresh starts take in the rows from 1/FirstRows of them, growing by the factor RowGrowth. A path that fits the
	// first rows is seldom on the plateau where the model dies out or blows up.
	FirstRows int
	RowGrowth float64

	// MostPilots bounds the peaks that are measured in one round, and PilotStages the stages of a pilot.
	MostPilots, PilotStages int
	// Piloting is the goal of a pilot's moves. Its evidence is needed only roughly.
	Piloting tempered.Goal
	// A finding covers a peak if the log ratio of posterior to its mixture is there less than CoveredGap above the typical one.
	// It already has a pilot's cloud if the median ratio over that is less than half of KnownGap above.
	CoveredGap, KnownGap float64

	// A peak that lies NeckGap above all the scout's particles, with no mass of its own, is the tip of a funnel.
	// The scout is then driven down the neck in NeckStages.
	NeckGap    float64
	NeckStages int
	// NeckLag is how far below the best finding's log evidence the neck's is put. It only sets its share of the reference.
	NeckLag float64

	// Up to BestPeaks peaks, less than BestGap below the highest, start the climb to the best fit, which has no prior.
	BestPeaks int
	BestGap   float64
}

// An Effort bounds a climb.
type Effort struct {
	// Calls, Tolerance and Lag are as in [climb.Settings].
	Calls          int
	Tolerance, Lag float64
}

// DefaultTuning returns the constants for d unknowns, clouds of that size, and a likelihood that is not noisy.
func DefaultTuning(d, particles int) Tuning {
	goal := func(tight, loose float64, mostWork int) tempered.Goal {
		return tempered.Goal{Limits: []tempered.Limit{{Dependence: tight}, {Dependence: loose, AfterWork: 4}}, MostWork: float64(mostWork)}
	}
	piloting := goal(0.4, 0.6, 10+d/2)
	piloting.GradientFactor = 10
	return Tuning{
		Particles: particles, ESS: 0.5,
		BatchGrowth: 1.25, SpareCells: 2, FirstStages: 80, LaterStages: 14, SecondAttempt: true, MostScouted: 20,
		Scouting: goal(0.3, 0.4, 6+d), Settling: goal(0.3, 0.4, 6+d),
		Climb: climb.DefaultTuning(), MostRounds: 6, LeastGain: 0.01, TeamSize: 16, ScoutClimbers: 4,
		Full: Effort{Calls: 100 + 15*d, Tolerance: 0.01, Lag: 10}, Partial: Effort{Calls: 30 + 3*d, Tolerance: 0.1, Lag: 50},
		Halvings: 3, MostSolverError: 0.5, SameHeight: 1,
		Candidates: 24, FewCandidates: 3, FreshEvery: 4, ShrinkShare: 0.6, ShrinkDecades: 12,
		ParentCycle: 8, BestParents: 4, RedrawLevels: 3, Redrawn: max(0.6, float64(d)/8),
		LongSearchAbove: 7, PoorRounds: 140, SoundRounds: 8, PoorFit: 3, LongRounds: 200, KeptPeaks: 20, FirstRows: 16, RowGrowth: 1.5,
		MostPilots: 12, PilotStages: 40, Piloting: piloting, CoveredGap: 1, KnownGap: 0.5,
		NeckGap: 0.5, NeckStages: 8, NeckLag: 2,
		BestPeaks: 3, BestGap: 15,
	}
}
