package mixture

import "math"

// Accepts is the Metropolis rule, from the log of target over proposal before and after a move. A
// point whose own is not finite, as from rounding at a bound, takes any proposal whose ratio is.
func Accepts(before, after, logUniform float64) bool {
	return after-after == 0 && (after > before+logUniform || before-before != 0)
}

// A Tally counts proposals. Index 0 is for independent ones, and 1 for local ones. gained sums
// 1 − ρ over those accepted.
type Tally struct{ proposed, accepted, gained [2]float64 }

// Count adds a proposal whose correlation with its point is kept.
func (t *Tally) Count(kept float64, accepted bool) {
	kind := 0
	if kept > 0 {
		kind = 1
	}
	t.proposed[kind]++
	if accepted {
		t.accepted[kind]++
		t.gained[kind] = t.gained[kind] + 1 - kept
	}
}

// Add adds another tally.
func (t *Tally) Add(other Tally) {
	for kind := range t.proposed {
		t.proposed[kind] += other.proposed[kind]
		t.accepted[kind] += other.accepted[kind]
		t.gained[kind] += other.gained[kind]
	}
}

// Accepted counts the accepted proposals.
func (t *Tally) Accepted() float64 { return t.accepted[0] + t.accepted[1] }

// Adapt has a style favour the kind of proposal that removes more dependence, and adjusts its step size.
func (s *Space) Adapt(style *Style, t Tally) {
	tuning := &s.tuning
	fresh, local := t.gained[0]/max(t.proposed[0], 1), t.gained[1]/max(t.proposed[1], 1)
	style.Independent = min(max(fresh*fresh/(fresh*fresh+local*local+1e-12), tuning.LeastIndependent), tuning.MostIndependent)
	if t.proposed[1] > 0 {
		excess := t.accepted[1]/t.proposed[1] - tuning.LocalAcceptance
		style.Step = min(max(style.Step*math.Exp(tuning.AdaptRate*excess), tuning.LeastStep), 1)
	}
}
