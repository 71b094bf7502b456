package cli

import (
	"fmt"
	"io"
	"reflect"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/plugin/host"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

func init() { commands = append(commands, newListCommand) }

func newListCommand() *cobra.Command {
	var schema bool
	cmd := &cobra.Command{
		Use:   "list [NAME]",
		Short: "List what a run file can name, or the settings of one part",
		Example: `  smcctl list
  smcctl list elw
  smcctl list --schema > run-file.schema.json`,
		Args: cobra.MaximumNArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return partNames(runfile.Catalogue()), cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if schema {
				return runfile.WriteSchema(cmd.OutOrStdout())
			}
			w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			if len(args) == 0 {
				listAll(w)
			} else if err := listPart(w, args[0]); err != nil {
				return err
			}
			return w.Flush()
		},
	}
	cmd.Flags().BoolVar(&schema, "schema", false, "print the run file's JSON Schema, for editors")
	return cmd
}

func partNames(kinds []runfile.Kind) (names []string) {
	for _, kind := range kinds {
		for _, part := range kind.Parts {
			names = append(names, part.Name)
		}
	}
	return names
}

func listAll(w io.Writer) {
	for _, kind := range runfile.Catalogue() {
		fmt.Fprintf(w, "%s (%s):\n", kind.Title, kind.Key)
		for _, part := range kind.Parts {
			if part.Name == kind.Default {
				part.Summary += " [default]"
			}
			fmt.Fprintf(w, "  %s\t%s\n", part.Name, part.Summary)
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "Model plugins on %s:\n", host.PathVariable)
	plugins := host.List()
	for _, plugin := range plugins {
		if _, hidden := smc.Models.New(plugin.Name); hidden {
			plugin.Path += " [hidden by the built-in model]"
		}
		fmt.Fprintf(w, "  %s\t%s\n", plugin.Name, plugin.Path)
	}
	if len(plugins) == 0 {
		fmt.Fprintln(w, "  none")
	}
	distributions := func(title string, all []model.Distribution) {
		fmt.Fprintf(w, "\n%s:\n", title)
		for _, d := range all {
			fmt.Fprintf(w, "  %s\n", d)
		}
	}
	distributions("Priors, each with optional lower= and upper=", model.Priors())
	distributions("Observation families", model.Families())
	fmt.Fprintf(w, "\nFunctions:\n  %s\n\nFor a part's settings: smcctl list NAME\n", strings.Join(expr.Functions(), " "))
}

func listPart(w io.Writer, name string) error {
	kinds := runfile.Catalogue()
	for _, kind := range kinds {
		for _, part := range kind.Parts {
			if strings.EqualFold(part.Name, name) {
				fmt.Fprintf(w, "%s: %s\n%s\n", kind.Key, part.Name, part.Summary)
				describePart(w, part.Value)
				return nil
			}
		}
	}
	if path, found := host.Find(name); found {
		fmt.Fprintf(w, "model: %s\nthe plugin %s\n", name, path)
		return nil
	}
	return badInputf("no part is named %q%s", name, spell.Hint(name, partNames(kinds)))
}

func describePart(w io.Writer, part any) {
	if model, ok := part.(smc.Model); ok {
		d := model.Describe()
		fmt.Fprintf(w, "\nstates\t%s\nparameters\t%s\n", strings.Join(d.States, ", "), strings.Join(d.Parameters, ", "))
	}
	for i, setting := range runfile.Settings(part) {
		if i == 0 {
			fmt.Fprint(w, "\nsetting\tdefault\tmeaning\n")
		}
		value := "-"
		if !reflect.ValueOf(setting.Value()).IsZero() {
			value = settingText(setting)
		}
		fmt.Fprintf(w, "%s\t%s\t%s\n", setting.Key, value, setting.Help)
	}
}

func settingText(setting runfile.Setting) string {
	text := fmt.Sprint(setting.Value())
	if numbers, isList := setting.Value().([]float64); isList && len(numbers) == 1 {
		return strings.Trim(text, "[]")
	} else if isList {
		return strings.ReplaceAll(text, " ", ", ")
	}
	return text
}
