// Package ibis samples the exact posterior of a density whose likelihood can be computed. A cheap search looks for its
// modes, by iterated batch importance sampling (Chopin 2002) and by climbing. An exact stage then tempers from a mixture of what
// it found to the posterior, so nothing that the search got wrong remains in the draws, but for a mode that it missed.
package ibis
