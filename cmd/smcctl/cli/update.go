package cli

import (
	"encoding/json"
	"fmt"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/internal/workflow/fit"
)

func init() { commands = append(commands, newUpdateCommand) }

type updateCommand struct {
	console
	data            string
	follow, asSaved bool
}

func newUpdateCommand() *cobra.Command {
	var c updateCommand
	cmd := &cobra.Command{
		Use:   "update DIR (--data FILE | --follow)",
		Short: "Take new rows into a finished run",
		Long: `Continue the run in an output folder with later rows or new groups, and replace
its results. The file may hold the new rows alone, or the whole series. If old
rows or the model have changed, nothing is done.`,
		Example: `  smcctl update out/run --data today.csv
  tail -n +1 -f readings.csv | smcctl update out/run --follow`,
		Args:              oneFolder,
		ValidArgsFunction: completeFolder,
		RunE:              c.run,
	}
	c.addFlags(cmd)
	cmd.Flags().StringVar(&c.data, "data", "", "read the rows from this `file` (- for standard input)")
	cmd.Flags().BoolVar(&c.follow, "follow", false, "read rows from standard input as they come, and print a JSON line for each")
	cmd.Flags().BoolVar(&c.asSaved, "as-saved", false, "use the folder's copy of the model, and ignore the run file it came from")
	cmd.MarkFlagsMutuallyExclusive("data", "follow")
	return cmd
}

func (c *updateCommand) run(cmd *cobra.Command, args []string) error {
	ctx, dir := cmd.Context(), args[0]
	if c.data == "" && !c.follow {
		return badInputf("give the new rows with --data FILE, or with --follow on standard input")
	}
	options := c.start(cmd)
	defer c.meter.stop()
	if c.follow {
		// Following prints a line for each row, and needs no meter while it waits.
		c.meter.stop()
	}
	store, err := fit.Open(dir, options)
	if err != nil {
		return err
	}
	defer store.Close()
	saved, err := fit.Load(ctx, dir)
	if err != nil {
		return err
	}
	defer saved.Close()
	if !c.asSaved {
		if err := saved.AdoptRunFile(ctx); err != nil {
			return err
		}
	}
	if c.follow {
		// A reader that goes away must not end the process before it has saved.
		signal.Ignore(syscall.SIGPIPE)
		lines := json.NewEncoder(c.stdout)
		return store.Follow(ctx, saved, cmd.InOrStdin(), func(line tables.Line) error { return lines.Encode(line) })
	}
	rows, err := saved.Run.ReadMore(c.data, cmd.InOrStdin())
	if err != nil {
		return err
	}
	done, err := store.Update(ctx, saved, rows)
	return c.finish(done, dir, err)
}

func oneFolder(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s takes one output folder, not %d arguments", cmd.CommandPath(), len(args))
	}
	return nil
}

func completeFolder(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}
