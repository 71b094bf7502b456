package cli

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/smc"
)

func init() { commands = append(commands, newSimulateCommand) }

type simulateCommand struct {
	overrides
	console
	out       string
	fromPrior bool
}

func newSimulateCommand() *cobra.Command {
	var c simulateCommand
	cmd := &cobra.Command{
		Use:   "simulate FILE",
		Short: "Make data from a run file's model, as CSV",
		Long: `Make data from a run file's model, at the times and true values of its simulate section:

  simulate:
    times: {from: 1, to: 20, step: 1}
    truth: {k: 0.5, x: 10, sigma2: 0.25}

Groups, covariates and doses are those of the data file, and so are the times if none are given.`,
		Args:              oneRunFile,
		ValidArgsFunction: completeRunFile,
		RunE:              c.run,
	}
	c.addSetAndSeed(cmd)
	cmd.Flags().StringVar(&c.out, "out", "", "write to this `file` instead of standard output; what it held is kept beside it")
	cmd.Flags().BoolVar(&c.fromPrior, "from-prior", false, "draw from the priors what simulate.truth leaves out, and print it to standard error")
	cmd.Flags().BoolVarP(&c.quiet, "quiet", "q", false, "show no progress; warnings remain")
	return cmd
}

func (c *simulateCommand) run(cmd *cobra.Command, args []string) error {
	c.start(cmd)
	defer c.meter.stop()
	toFile := c.out != "" && c.out != "-"
	if toFile && sameFile(c.out, args[0]) {
		return badInputf("--out %s is the run file, and is left as it is; name another file, such as simulated.csv", c.out)
	}
	options := c.options(cmd)
	options.NoData = true
	run, err := runfile.Load(cmd.Context(), args[0], options)
	if err != nil {
		return c.fail(err)
	}
	defer run.Close()
	csv, err := c.simulate(cmd.Context(), run)
	if err != nil {
		return c.fail(run.Place(err))
	}
	c.meter.stop()
	if !toFile {
		return c.fail(untilInterrupt(cmd.Context(), func() error {
			_, err := c.stdout.Write(csv)
			return err
		}))
	}
	if strings.EqualFold(filepath.Ext(c.out), ".gz") {
		csv = gzipped(csv)
	}
	earlier, err := folder.Replace(c.out, csv)
	if earlier != "" {
		c.notify(fmt.Sprintf("what %s held before is kept as %s", c.out, earlier))
	}
	if err != nil {
		return badInputf("%v", err)
	}
	return nil
}

func (c *simulateCommand) simulate(ctx context.Context, run *runfile.Run) ([]byte, error) {
	if run.Simulation == nil {
		return nil, smc.Mistakef([]string{"simulate"}, "is missing; add one such as {times: {from: 1, to: 20, step: 1}, truth: {k: 0.5}}, or {} for the data's times with --from-prior")
	}
	printWarnings(c.meter, slices.Concat(run.Warnings, run.Plan.Warnings))
	rows, truth, err := run.SimulateRows(ctx, c.fromPrior, run.Seed)
	if err != nil {
		return nil, err
	}
	if c.fromPrior {
		for _, name := range slices.Sorted(maps.Keys(truth)) {
			fmt.Fprintf(c.meter, "true %s = %g\n", name, truth[name])
		}
	}
	var csv bytes.Buffer
	if err := untilInterrupt(ctx, func() error { return run.WritePlainRows(&csv, rows) }); err != nil {
		return nil, err
	}
	return csv.Bytes(), ctx.Err()
}

func gzipped(content []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(content) // A buffer does not fail.
	_ = w.Close()
	return packed.Bytes()
}

// untilInterrupt abandons work that cannot be stopped, such as a write to a reader
// that has stalled.
func untilInterrupt(ctx context.Context, work func() error) error {
	ended := make(chan error, 1)
	go func() { ended <- work() }()
	select {
	case err := <-ended:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// sameFile reports whether two paths lead to one file, also through links.
func sameFile(a, b string) bool {
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return first != nil && second != nil && first.Mode().IsRegular() && os.SameFile(first, second)
}
