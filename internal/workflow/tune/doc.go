// Package tune chooses the relaxation u² and the number of substeps by
// experiment.
//
// For u² it follows Lee, Lee and Dass: go down a ladder of values, run a few
// filters at each, and take the smallest at which their posteriors agree. For
// substeps it doubles them until the posterior stops moving.
package tune
