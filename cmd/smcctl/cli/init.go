package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/input/starter"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/smc"
)

func init() { commands = append(commands, newInitCommand) }

func newInitCommand() *cobra.Command {
	var data, model string
	var set []string
	cmd := &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a commented run file that works as it is",
		Long: `Write a commented run file, run.yaml unless FILE says otherwise (- for standard output).

Without --data it is an influenza outbreak, whose data are written beside it.
With --data it fits a placeholder model to that file, for you to replace. It
recognises a column of subjects, and a pharmacometric (NONMEM) file.
With --sbml it is written around that model, and any data. No file is ever overwritten.`,
		Example: `  smcctl init
  smcctl init growth.yaml --data growth.csv --set data.time=day
  smcctl init pathway.yaml --sbml pathway.xml`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			path := "run.yaml"
			if len(args) == 1 {
				path = args[0]
			} else if redirectedToRunFile() {
				path = "-"
			}
			if _, err := os.Lstat(path); err == nil && path != "-" {
				return badInputf("%s exists already; name another file, as in \"smcctl init other.yaml\"", path)
			}
			text, err := starterText(cmd, filepath.Dir(path), data, model, set)
			if err != nil {
				return err
			}
			if path == "-" {
				_, err = fmt.Fprint(cmd.OutOrStdout(), text)
				return err
			}
			if err := createFile(path, text); err != nil {
				return err
			}
			next := "run"
			if model != "" && data == "" {
				next = "solve"
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s\nnext: smcctl %s %[1]s\n", path, next)
			return nil
		},
	}
	cmd.Flags().StringVar(&data, "data", "", "start from this data `file`")
	cmd.Flags().StringVar(&model, "sbml", "", "start from the SBML model in this `file`")
	cmd.Flags().StringArrayVar(&set, "set", nil, "an option for reading it, as `data.key=value` (repeatable)")
	return cmd
}

// redirectedToRunFile reports whether standard output is a YAML file, as in "smcctl init > NAME.yaml".
func redirectedToRunFile() bool {
	stdout, err := os.Stdout.Stat()
	if err != nil || !stdout.Mode().IsRegular() {
		return false
	}
	names, _ := filepath.Glob("*.y*ml") // The pattern is valid.
	for _, name := range names {
		if info, err := os.Stat(name); err == nil && os.SameFile(info, stdout) {
			return true
		}
	}
	return false
}

// starterText returns the run file for a folder, and puts the example's data
// there if there are no others.
func starterText(cmd *cobra.Command, folder, data, model string, set []string) (string, error) {
	switch {
	case data == "-":
		return "", badInputf("a run file needs its data in a file; save standard input first")
	case data == "" && len(set) > 0:
		return "", badInputf("--set holds options for --data, which is not given")
	case data != "" || model != "":
		options, err := runfile.DataOptions(set)
		if err != nil {
			return "", err
		}
		write := starter.ForData
		if model != "" {
			write = func(data, folder string, options table.Options) (string, []smc.Warning, error) {
				return starter.ForSBML(model, data, folder, options)
			}
		}
		text, warnings, err := write(data, folder, options)
		printWarnings(cmd.ErrOrStderr(), warnings)
		if err != nil && strings.Contains(err.Error(), " data.") {
			return "", fmt.Errorf("%w\nGive such an option as --set data.KEY=VALUE", err)
		}
		return text, err
	}
	path := filepath.Join(folder, starter.DataName)
	if old, err := os.ReadFile(path); err == nil && strings.ReplaceAll(string(old), "\r", "") == starter.Data {
		return starter.Example, nil
	}
	if err := createFile(path, starter.Data); err != nil {
		return "", err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s\n", path)
	return starter.Example, nil
}

func createFile(path, content string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return badInputf("cannot write %s: %v", path, errors.Unwrap(err))
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return badInputf("%s exists already, and is left as it is; use another folder", path)
	} else if err != nil {
		return badInputf("cannot write %s: %v", path, errors.Unwrap(err))
	}
	_, err = file.WriteString(content)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
