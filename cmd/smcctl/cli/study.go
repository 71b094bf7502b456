package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/input/preferences"
	"github.com/smcctl/smcctl/internal/memory"
	"github.com/smcctl/smcctl/internal/workflow/slurm"
	"github.com/smcctl/smcctl/internal/workflow/study"
)

func init() { commands = append(commands, newStudyCommand, newStudyWorkerCommand) }

type studyCommand struct {
	overrides
	console
	definition      study.Definition
	out, executor   string
	detach, collect bool
}

func newStudyCommand() *cobra.Command {
	var c studyCommand
	cmd := &cobra.Command{
		Use:   "study FILE",
		Short: "Run many fits, on local cores or Slurm, and report their accuracy",
		Long: `Fit every data set under every setting, and report bias, sd, rmse, coverage and time.
Each fit is saved as it ends, so the same command resumes a study that was stopped.`,
		Example: `  smcctl study run.yaml --datasets 100 --vary filter=elw,ibis
  smcctl study run.yaml --datasets 500 --from-prior
  smcctl study run.yaml --data 'patients/*.csv' --replicates 3
  smcctl study run.yaml --datasets 10000 --executor slurm --time 30 --detach
  smcctl study --collect out/run-study`,
		Args:              c.checkArguments,
		ValidArgsFunction: completeRunFile,
		RunE:              c.run,
	}
	c.addSetAndSeed(cmd)
	c.console.addFlags(cmd)
	flags, d := cmd.Flags(), &c.definition
	flags.IntVar(&d.Datasets, "datasets", 0, "simulate `N` data sets from simulate.truth")
	flags.BoolVar(&d.FromPrior, "from-prior", false, "draw each data set's truth from the prior, and test calibration")
	flags.StringArrayVar(&d.Globs, "data", nil, "fit each file that matches this `pattern` (repeatable)")
	flags.StringArrayVar(&d.Vary, "vary", nil, "try each value of a setting, as `key.path=v1,v2` (repeatable)")
	flags.IntVar(&d.Replicates, "replicates", 1, "repeat each fit with `N` seeds")
	flags.StringVar(&c.out, "out", "", "keep the study in this `folder` (default out/<run file's name>-study)")
	flags.BoolVar(&c.collect, "collect", false, "finish and report the study in the folder given in place of FILE")
	flags.StringVar(&c.executor, "executor", "local", "`where` the fits run: local or slurm")
	flags.String("partition", "", "Slurm: the partition's `name`")
	flags.String("time", "", "Slurm: each job's time `limit`, as sbatch takes it")
	flags.String("account", "", "Slurm: the account's `name`")
	flags.StringArray("sbatch", nil, "Slurm: another `option` for sbatch, as in --sbatch=--mem=4G (repeatable)")
	flags.Int("pack", 0, "Slurm: put at most `N` fits in a job (default about 30 seconds' worth)")
	flags.Int("retries", 2, "Slurm: submit a lost fit again at most `N` times")
	flags.BoolVar(&c.detach, "detach", false, "Slurm: submit the jobs and do not wait for them")
	_ = cmd.RegisterFlagCompletionFunc("executor", cobra.FixedCompletions([]string{"local", "slurm"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (c *studyCommand) checkArguments(cmd *cobra.Command, args []string) error {
	switch {
	case c.collect && len(args) != 1:
		return errors.New("--collect takes the folder of one study")
	case len(args) > 1 && len(c.definition.Globs) > 0:
		return errors.New("put the pattern of --data in quotes, as in --data 'data/*.csv', so that the shell leaves it whole")
	}
	return oneRunFile(cmd, args)
}

func (c *studyCommand) checkFlags(cmd *cobra.Command, path string) error {
	given := func(names ...string) string {
		if i := slices.IndexFunc(names, cmd.Flags().Changed); i >= 0 {
			return "--" + names[i]
		}
		return ""
	}
	d, forSlurm := c.definition, given("partition", "time", "account", "sbatch", "pack", "retries")
	if c.collect {
		if flag := cmp.Or(given("datasets", "from-prior", "data", "vary", "replicates", "set", "seed", "out", "executor"), forSlurm); flag != "" {
			return badInputf("--collect goes by what the folder holds; to change %s, give the run file and the study's flags again", flag)
		}
		return nil
	}
	cluster := preferencesOf(cmd).Slurm
	info, err := os.Stat(path)
	forSlurm = cmp.Or(forSlurm, given("detach"))
	switch {
	case err == nil && info.IsDir():
		return badInputf("%s is a folder; give a run file, or add --collect to finish the study in it", path)
	case given("datasets") != "" && d.Datasets < 1:
		return badInputf("--datasets must be at least 1, not %d", d.Datasets)
	case d.Replicates < 1:
		return badInputf("--replicates must be at least 1, not %d", d.Replicates)
	case d.Datasets > 0 && len(d.Globs) > 0:
		return badInputf("--datasets simulates data and --data reads them; give one of the two")
	case d.FromPrior && d.Datasets == 0:
		return badInputf("--from-prior needs --datasets, to say how many to simulate")
	case c.executor != "local" && c.executor != "slurm":
		return badInputf("--executor is local or slurm, not %q", c.executor)
	case c.executor == "local" && forSlurm != "":
		return badInputf("%s needs --executor slurm", forSlurm)
	case given("pack") != "" && cluster.Pack < 1:
		return badInputf("--pack must be at least 1, not %d", cluster.Pack)
	}
	for _, option := range cluster.Options {
		// sbatch would take a bare word for the script.
		if !strings.HasPrefix(option, "-") && c.executor == "slurm" {
			return badInputf("--sbatch takes one option with its value, as in --sbatch=--mem=4G, not %q", option)
		}
	}
	if c.executor == "slurm" {
		if err := slurm.Check(); err != nil {
			return badInputf("%v", err)
		}
	}
	return nil
}

func (c *studyCommand) run(cmd *cobra.Command, args []string) error {
	shared := c.start(cmd)
	defer c.meter.stop()
	c.meter.count("fits")
	if err := c.checkFlags(cmd, args[0]); err != nil {
		return err
	}
	options := study.Options{Threads: shared.Threads, Progress: shared.Progress, Notify: c.notify}
	if !c.quiet {
		options.Status = c.notify
	}
	store, dir, err := c.open(cmd, args[0], options)
	if err != nil {
		return c.fail(err)
	}
	defer store.Close()
	if c.detach {
		ticket, err := store.Detach(cmd.Context())
		if err != nil {
			return c.fail(err)
		}
		c.meter.stop()
		fmt.Fprintf(c.stderr, "wait for the jobs and get the results with\n  %s\n", shellWords("smcctl", "study", "--collect", dir))
		return printAnswer(c.stdout, ticket, c.json)
	}
	summary, err := store.Run(cmd.Context())
	c.meter.stop()
	if errors.Is(err, context.Canceled) {
		return interruptedStudy{dir}
	} else if summary == nil {
		return err
	}
	if c.quiet {
		summary.Timing = nil
	}
	// Unlike other commands, a study has an answer even when it fails.
	err = cmp.Or(printAnswer(c.stdout, summary, c.json), err)
	printWarnings(c.stderr, summary.Warnings)
	if err == nil && !c.quiet {
		fmt.Fprintf(c.stderr, "\n%sdone in %.2f s; see %s\n", summary.TimingTable(), time.Since(c.started).Seconds(), filepath.Join(dir, study.ReportFile))
	}
	return err
}

type interruptedStudy struct{ dir string }

func (e interruptedStudy) Error() string {
	return "interrupted; the finished fits are kept in " + e.dir + ", and the same command does the rest"
}

func (interruptedStudy) Unwrap() error { return context.Canceled }

func (c *studyCommand) open(cmd *cobra.Command, path string, options study.Options) (store *study.Store, dir string, err error) {
	if c.collect {
		store, err = study.Open(path, options)
		return store, path, err
	}
	d := c.definition
	d.RunFile = path
	d.Overrides = c.options(cmd)
	d.Program = buildVersion()
	if c.executor == "slurm" {
		d.Slurm = c.slurmSettings(preferencesOf(cmd).Slurm)
	}
	plan, err := study.NewPlan(cmd.Context(), d)
	if err != nil {
		return nil, "", err
	}
	dir = outputFolder(cmd, c.out, plan.Name+"-study")
	store, err = study.Create(cmd.Context(), dir, plan, options)
	return store, dir, err
}

func (c *studyCommand) slurmSettings(cluster preferences.Slurm) *study.Slurm {
	var options []string
	for _, option := range [][2]string{{"partition", cluster.Partition}, {"time", cluster.Time}, {"account", cluster.Account}} {
		if option[1] != "" {
			options = append(options, "--"+option[0]+"="+option[1])
		}
	}
	if c.threads > 0 {
		options = append(options, "--cpus-per-task="+strconv.Itoa(c.threads))
	}
	return &study.Slurm{Options: append(options, cluster.Options...), Pack: cluster.Pack, Retries: cluster.Retries}
}

func newStudyWorkerCommand() *cobra.Command {
	return &cobra.Command{
		Use:    study.WorkerCommand + " FOLDER BATCH INDEX",
		Short:  "Run one Slurm job of a study",
		Hidden: true,
		Args:   cobra.ExactArgs(3),
		RunE: func(cmd *cobra.Command, args []string) error {
			index, err := strconv.Atoi(args[2])
			if err != nil {
				return badInputf("%q is not the index of a job", args[2])
			}
			memory.Confine()
			// Slurm sets this only if it was asked for more than its default of one.
			threads, _ := strconv.Atoi(os.Getenv("SLURM_CPUS_PER_TASK"))
			return study.Work(cmd.Context(), args[0], args[1], index, max(threads, 1), cmd.ErrOrStderr())
		},
	}
}
