// Package explore finds out where a posterior lies, cheaply and without being exact, and yields the findings that
// make a tempered stage's reference.
//
// A scout takes the rows in growing batches, by iterated batch importance sampling (Chopin 2002). Climbers then look for
// the peaks that it missed, and a small pilot cloud is tempered from the Laplace approximation of each that matters.
// A noisy density cannot be climbed, so it has only the scout.
package explore
