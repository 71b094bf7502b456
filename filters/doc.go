// Package filters holds the built-in filters: [IBIS], which is exact, and [ELW]
// and [Bootstrap], which are approximate and take one pass over the data.
// Importing it registers them, and the built-in integrators, γ-updaters and
// resamplers.
package filters

import (
	// Filters look up their resamplers by name.
	_ "github.com/smcctl/smcctl/filters/resample"
)
