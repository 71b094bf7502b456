package results

import (
	"context"

	"github.com/smcctl/smcctl/internal/output"
)

func predict(context.Context, *output.Fit, []float64) error {
	return refusef("this build cannot forecast")
}
