package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/runfile"
	"github.com/smcctl/smcctl/smc"
)

// commands holds a constructor from each command's file.
var commands []func() *cobra.Command

func executeRoot(ctx context.Context) error {
	root := &cobra.Command{
		Use:   "smcctl",
		Short: "Fit differential equations to time series by sequential Monte Carlo",
		Long: `smcctl fits differential equations to time series by sequential Monte Carlo.

To start, write an example with "smcctl init" and fit it with "smcctl run run.yaml".

Exit status: 0 done (perhaps with warnings), 1 the inference failed, 2 bad input or usage.`,
		SilenceErrors: true,
		SilenceUsage:  true,
		Version:       buildVersion(),
	}
	for _, create := range commands {
		root.AddCommand(create())
	}
	// Whatever fails before a command starts is cobra refusing the command line.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := cmd.ValidateRequiredFlags(); err != nil {
			return err
		}
		err := cmd.ValidateFlagGroups()
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		return badInputf("%v\nRun \"%s --help\" for usage.", err, cmd.CommandPath())
	}
	return err
}

// oneRunFile is the Args of a command that takes a run file.
func oneRunFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s takes one run file, not %d arguments", cmd.CommandPath(), len(args))
	}
	return nil
}

func completeRunFile(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return []string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt
}

// overrides are the flags that change a run file.
type overrides struct {
	set  []string
	data string
	seed uint64
}

// addFlags adds --set, --seed and --data.
func (o *overrides) addFlags(cmd *cobra.Command) {
	o.addSetAndSeed(cmd)
	cmd.Flags().StringVar(&o.data, "data", "", "read the data from this `file` instead (- for standard input)")
}

func (o *overrides) addSetAndSeed(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&o.set, "set", nil, "change a setting, as `key.path=value` (repeatable)")
	cmd.Flags().Uint64Var(&o.seed, "seed", 0, "seed of the random numbers, instead of the run file's")
}

// options joins the flags with the process's environment and standard input.
func (o *overrides) options(cmd *cobra.Command) runfile.Options {
	options := runfile.Options{Set: o.set, DataFile: o.data, Environ: os.Environ(), Stdin: cmd.InOrStdin()}
	if cmd.Flags().Changed("seed") {
		options.Seed = &o.seed
	}
	return options
}

// load reads a run file and its data. The caller closes the run.
func (o *overrides) load(cmd *cobra.Command, path string) (*runfile.Run, error) {
	return runfile.Load(cmd.Context(), path, o.options(cmd))
}

func printWarnings(w io.Writer, warnings []smc.Warning) {
	for _, warning := range warnings {
		fmt.Fprintf(w, "warning (%s): %s\n", warning.Code, warning.Message)
	}
}
