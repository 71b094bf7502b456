package cli

import (
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/internal/workflow/fit"
)

func init() { commands = append(commands, newForecastCommand) }

type forecastCommand struct {
	console
	steps            int
	times, newGroups []string
	noFiles          bool
}

func newForecastCommand() *cobra.Command {
	var c forecastCommand
	cmd := &cobra.Command{
		Use:   "forecast DIR",
		Short: "Predict from a finished run",
		Long: `Predict the states and new observations from the run in an output folder, and
replace its forecast.csv and report. Without --steps or --times, the times are
those of the run file's forecast, or else 10 steps. With groups, each goes on from
its own last row.`,
		Example: `  smcctl forecast out/run --steps 20
  smcctl forecast out/run --times 2024-06-01,2024-07-01 --json
  smcctl forecast out/run --new-group Dose=5,Weight=70 --times 1,2,4,8`,
		Args:              oneFolder,
		ValidArgsFunction: completeFolder,
		RunE:              c.run,
	}
	c.addFlags(cmd)
	cmd.Flags().IntVar(&c.steps, "steps", 10, "predict `N` times, at the data's usual spacing")
	cmd.Flags().StringSliceVar(&c.times, "times", nil, "predict at this `list` of times or dates")
	cmd.Flags().StringArrayVar(&c.newGroups, "new-group", nil, "predict an unseen group, given a `list` of COVARIATE=VALUE, like=LABEL or label=LABEL; repeatable")
	cmd.Flags().BoolVar(&c.noFiles, "no-files", false, "print the forecast and leave the folder as it is")
	cmd.MarkFlagsMutuallyExclusive("steps", "times")
	return cmd
}

func (c *forecastCommand) run(cmd *cobra.Command, args []string) error {
	ctx, dir := cmd.Context(), args[0]
	options := c.start(cmd)
	defer c.meter.stop()
	var store *fit.Store
	if !c.noFiles {
		var err error
		if store, err = fit.Open(dir, options); err != nil {
			return err
		}
		defer store.Close()
	}
	saved, err := fit.Load(ctx, dir)
	if err != nil {
		return err
	}
	defer saved.Close()
	ahead := saved.Run
	for _, assignments := range c.newGroups {
		if ahead, err = ahead.WithNewGroup(strings.Split(assignments, ",")); err != nil {
			return badInputf("--new-group: %v", err)
		}
	}
	skipped := 0
	if len(c.newGroups) > 0 {
		skipped = len(saved.Run.Rows())
	}
	times, err := c.chooseTimes(cmd, ahead, skipped)
	if err != nil {
		return err
	}
	done, err := saved.Forecast(ctx, ahead, times, options)
	if err != nil {
		return c.fail(err)
	}
	forecast := tables.NewForecast(done.Forecast, done.Run.Calendar, done.Summary.Warnings)
	if c.noFiles {
		return c.conclude(forecast, forecast.Warnings, "", nil)
	}
	return c.conclude(forecast, forecast.Warnings, reportIn(dir), store.WriteForecast(done))
}

// chooseTimes returns each group's forecast times. The first groups, as many as are skipped, get none.
func (c *forecastCommand) chooseTimes(cmd *cobra.Command, run *runfile.Run, skipped int) (times [][]float64, err error) {
	switch {
	case len(c.times) > 0:
		times, err = c.givenTimes(run, skipped)
	case !cmd.Flags().Changed("steps") && len(run.Forecasts) > 0 && (skipped == 0 || len(run.Forecasts[skipped]) > 0):
		times = slices.Clone(run.Forecasts)
	default:
		if times, err = run.StepsAheadByGroup(c.steps); err != nil {
			err = badInputf("--steps: %v", err)
		}
	}
	if err == nil {
		clear(times[:skipped])
	}
	return times, err
}

// givenTimes gives each group those of --times that follow its data, and a new group those from its start on.
// Every time must serve some group.
func (c *forecastCommand) givenTimes(run *runfile.Run, skipped int) ([][]float64, error) {
	groups := run.Model.Groups
	ends := make([]float64, len(groups))
	for i, g := range groups {
		ends[i] = slices.Max(append([]float64{g.T0}, g.Data.Times...))
		if skipped > 0 {
			ends[i] = math.Nextafter(g.T0, math.Inf(-1))
		}
	}
	var times []float64
	previous := slices.Min(ends[skipped:])
	for _, text := range c.times {
		t, err := run.ParseTime(text)
		switch {
		case err != nil:
			return nil, badInputf("--times: %v", err)
		case t > previous:
			times = append(times, t)
			previous = t
		case skipped > 0 && times == nil:
			return nil, badInputf("--times: %s is before the new group's start, %s", text, run.Calendar.Format(groups[skipped].T0))
		default:
			return nil, badInputf("--times: %s is not after %s; the times must follow the data, in order", text, run.Calendar.Format(previous))
		}
	}
	byGroup, shortened := make([][]float64, len(groups)), 0
	for i := skipped; i < len(groups); i++ {
		byGroup[i] = slices.DeleteFunc(slices.Clone(times), func(t float64) bool { return t <= ends[i] })
		if len(byGroup[i]) < len(times) {
			shortened++
		}
	}
	if shortened > 0 {
		c.notify("in " + tables.Count(shortened, "group") + ", the times within its own data are left out")
	}
	return byGroup, nil
}
