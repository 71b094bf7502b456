package cli

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

func init() { commands = append(commands, newSolveCommand) }

type solveCommand struct {
	overrides
	shown []string
}

func newSolveCommand() *cobra.Command {
	var c solveCommand
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Print a model's path without noise, as CSV",
		Long: `Print the path of a run file's model without noise, as CSV: the time, and then the states or
what --show asks for. The times and values are those of the simulate section, or else the data's
times and the priors' medians. It needs neither data nor observe. Reactions are solved as
rate equations, and diffusion and relaxation are left out; simulate draws a random path.`,
		Example: `  smcctl solve run.yaml --show I --show 'I/(S + I + R)'
  smcctl solve run.yaml --set 'simulate.times={from: 0, to: 50, step: 0.5}'
  smcctl solve problem.yaml --nominal`,
		Args:              oneRunFile,
		ValidArgsFunction: completeRunFile,
		RunE:              c.run,
	}
	c.addFlags(cmd)
	cmd.Flags().StringArrayVar(&c.shown, "show", nil, "print this `expression`, or the centre of this observed column (repeatable)")
	return cmd
}

func (c *solveCommand) run(cmd *cobra.Command, args []string) error {
	options := c.options(cmd)
	options.ToSolve = true
	run, err := runfile.Load(cmd.Context(), args[0], options)
	if err != nil {
		return err
	}
	defer run.Close()
	printWarnings(cmd.ErrOrStderr(), slices.Concat(run.Warnings, run.Plan.Warnings))
	if run.Model.Describe().Stochastic {
		printWarnings(cmd.ErrOrStderr(), []smc.Warning{{Code: "random-path", Message: "a stochastic plugin has no path without noise, so this is one of its random paths"}})
	}
	shown, paths, err := run.Solve(cmd.Context(), c.shown)
	if len(paths) > 0 && cmd.Context().Err() == nil {
		err = errors.Join(err, untilInterrupt(cmd.Context(), func() error { return tables.WritePaths(cmd.OutOrStdout(), shown, paths, run.Calendar) }))
	}
	return err
}
