package cli

import (
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/input/preferences"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/smc"
)

func init() { commands = append(commands, newValidateCommand) }

func newValidateCommand() *cobra.Command {
	var o overrides
	cmd := &cobra.Command{
		Use:               "validate FILE",
		Short:             "Check a run file and its data, and show what was understood",
		Args:              oneRunFile,
		ValidArgsFunction: completeRunFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			options := o.options(cmd)
			options.ToShow = true
			run, err := runfile.Load(cmd.Context(), args[0], options)
			if err != nil {
				return err
			}
			defer run.Close()
			w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			explainModel(w, run)
			if run.DataFile == "" {
				explain(w, "data", "none: solve and simulate work, and run needs some")
			} else {
				explainData(w, run)
			}
			explainMethod(w, run)
			explainOrigins(w, run, preferencesOf(cmd))
			if err := w.Flush(); err != nil {
				return err
			}
			printWarnings(cmd.ErrOrStderr(), slices.Concat(run.Warnings, run.Plan.Warnings, truthWarnings(run)))
			return nil
		},
	}
	o.addFlags(cmd)
	cmd.Flags().Int("threads", 0, "show the settings as they are with this flag of run")
	return cmd
}

// truthWarnings returns the mistakes in simulate.truth as warnings, since a fit does not read it.
func truthWarnings(run *runfile.Run) (warnings []smc.Warning) {
	if run.Simulation == nil {
		return nil
	}
	_, mistakes := predict.ReadTruth(run.Plan, run.Simulation.Truth)
	for _, mistake := range mistakes {
		warnings = append(warnings, smc.Warning{Code: "cannot-simulate", Message: run.Place(mistake).Error()})
	}
	return warnings
}

// explain prints lines under one label, and nothing if there are none.
func explain(w io.Writer, label string, lines ...string) {
	for _, line := range lines {
		if line != "" {
			fmt.Fprintf(w, "%s\t%s\n", label, line)
			label = ""
		}
	}
}

func countOf(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func describeTimes(run *runfile.Run, times []float64, noun string) string {
	text := countOf(len(times), noun)
	if len(times) == 0 {
		return text
	}
	first, last := run.Calendar.Format(slices.Min(times)), run.Calendar.Format(slices.Max(times))
	if first == last {
		return text + " (" + first + ")"
	}
	return text + " (" + first + " to " + last + ")"
}

func explainMethod(w io.Writer, run *runfile.Run) {
	part := func(name string, part any) string {
		var settings []string
		for _, s := range runfile.Settings(part) {
			if !reflect.ValueOf(s.Value()).IsZero() {
				settings = append(settings, s.Key+" "+settingText(s))
			}
		}
		if settings == nil {
			return name
		}
		return name + " (" + strings.Join(settings, ", ") + ")"
	}
	if len(run.Plan.Pools) > 0 && run.DataFile != "" {
		explain(w, "noise", part(run.NoiseName, run.Model.Noise))
	}
	if _, stepsItself := run.Model.External.(smc.Stepper); stepsItself {
		explain(w, "integrator", "the model's own")
	} else {
		explain(w, "integrator", part(run.IntegratorName, run.Model.Integrator))
	}
	explain(w, "filter", part(run.FilterName, run.Filter))
	times := slices.Concat(run.Forecasts...)
	if len(run.Forecasts) > 1 {
		explain(w, "forecast", describeTimes(run, times, "time")+", each after its group's last row")
	} else if len(times) > 0 {
		explain(w, "forecast", describeTimes(run, times, "time"))
	}
	explain(w, "seed", fmt.Sprint(run.Seed))
}

// explainOrigins names the source of all that the run file does not say itself.
func explainOrigins(w io.Writer, run *runfile.Run, p *preferences.Preferences) {
	explain(w, "overrides", run.Overrides...)
	var lines []string
	for _, origin := range p.Origins {
		lines = append(lines, fmt.Sprintf("%s = %s, from %s", origin.Key, origin.Value, origin.Source))
	}
	explain(w, "preferences", lines...)
}
