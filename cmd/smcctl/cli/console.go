package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/memory"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/internal/workflow/fit"
	"github.com/smcctl/smcctl/smc"
)

// A console is what the commands that run a filter share: three flags, the
// answer on standard output, and everything else on standard error.
type console struct {
	threads     int
	json, quiet bool

	stdout, stderr io.Writer
	started        time.Time
	meter          *meter
}

func (c *console) addFlags(cmd *cobra.Command) {
	cmd.Flags().IntVar(&c.threads, "threads", 0, "use at most `N` threads (default one per core)")
	cmd.Flags().BoolVar(&c.json, "json", false, "print JSON instead of a table")
	cmd.Flags().BoolVarP(&c.quiet, "quiet", "q", false, "show no progress and no timing; warnings remain")
}

// start begins to show progress, until the command calls c.meter.stop, and returns the options for a fit.
func (c *console) start(cmd *cobra.Command) fit.Options {
	memory.Confine()
	c.stdout = cmd.OutOrStdout()
	c.stderr = cmd.ErrOrStderr()
	c.started = time.Now()
	c.threads, c.meter = preferencesOf(cmd).Threads, newMeter(c.stderr)
	options := fit.Options{Threads: c.threads, Program: buildVersion, Notify: c.notify}
	if !c.quiet {
		options.Progress = c.meter.set
		c.meter.start()
	}
	return options
}

func (c *console) notify(message string) { fmt.Fprintln(c.meter, "note:", message) }

// An answer can be written as text, or as JSON.
type answer interface{ WriteText(io.Writer) error }

func printAnswer(w io.Writer, a answer, asJSON bool) error {
	if asJSON {
		return tables.WriteJSON(w, a)
	}
	return a.WriteText(w)
}

// fail ends a command that has no answer.
func (c *console) fail(err error) error {
	c.meter.stop()
	if _, explained := errors.AsType[fit.Interruption](err); errors.Is(err, context.Canceled) && !explained {
		return fit.Interruption("interrupted")
	}
	return err
}

// finish prints a fit even if err says that it could not be stored.
func (c *console) finish(done *tables.Fit, dir string, err error) error {
	if done == nil {
		return c.fail(err)
	}
	return c.conclude(done.Summary, done.Summary.Warnings, reportIn(dir), err)
}

func reportIn(dir string) string {
	if dir == "" {
		return ""
	}
	return filepath.Join(dir, fit.ReportFile)
}

// conclude prints the answer, its warnings, and unless err is set the time
// taken and the path of the report, if there is one.
func (c *console) conclude(a answer, warnings []smc.Warning, report string, err error) error {
	c.meter.stop()
	err = cmp.Or(err, printAnswer(c.stdout, a, c.json))
	printWarnings(c.stderr, warnings)
	if err == nil && !c.quiet {
		if report != "" {
			report = "; see " + report
		}
		fmt.Fprintf(c.stderr, "done in %.2f s%s\n", time.Since(c.started).Seconds(), report)
	}
	return err
}

func printWarnings(w io.Writer, warnings []smc.Warning) {
	for _, warning := range warnings {
		fmt.Fprintf(w, "warning (%s): %s\n", warning.Code, warning.Message)
	}
}
