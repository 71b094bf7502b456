package fit

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/smcctl/smcctl/internal/input/digest"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/internal/output/checkpoint"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// settingsOf lists, by run-file path, all that has shaped the draws by the last
// data time. What an input or an event does later is left out, so that users
// can extend both as the data grow.
func settingsOf(run *runfile.Run) (map[string]string, error) {
	resolved, err := run.Resolved(dataFile)
	if err != nil {
		return nil, err
	}
	var sections map[string]yaml.Node
	if err := yaml.Unmarshal(resolved, &sections); err != nil {
		return nil, err
	}
	settings := map[string]string{}
	for key, node := range sections {
		if !slices.Contains([]string{"version", "data", "forecast", "simulate", "inputs", "events"}, key) {
			flatten(settings, key, &node)
		}
	}
	// A plugin is its program, and the files among its arguments.
	for path, file := range settings {
		option := ""
		if strings.HasPrefix(path, "model.args.") {
			option, file = runfile.CutOption(file)
		} else if path != "model.plugin" {
			continue
		}
		if !filepath.IsAbs(file) {
			continue
		}
		if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() {
			sum, err := digest.File(file)
			if err != nil {
				return nil, err
			}
			settings[path] = checksumPrefix + sum + option
		}
	}
	// A snapshot's columns follow the order in which these were written.
	var estimated []string
	for _, v := range run.Model.Parameters {
		if v.Prior != nil {
			estimated = append(estimated, v.Name)
		}
	}
	for _, input := range run.Model.Inputs {
		if input.First != nil {
			estimated = append(estimated, input.Name)
		}
	}
	settings["the order of the estimated parameters"] = strings.Join(estimated, ", ")
	settings["the order of the states"] = strings.Join(run.Model.Describe().States, ", ")

	last := lastTime(run.Data)
	// Checkpoints hold checksums of the inputs and events in their form as text.
	exported := problem.Export(run.Model)
	for _, input := range exported.Inputs {
		path := "inputs." + input.Name
		if input.First == "" {
			settings[path] = checksum(inputUntil(input, last))
			continue
		}
		// Each of its values is an unknown, however late.
		settings[path+".times"] = fmt.Sprint(input.Times)
		settings[path+".first"], settings[path+".next"] = input.First, input.Next
		settings[path+".interpolate"] = map[bool]string{false: "constant", true: "linear"}[input.Linear]
	}
	var events []any
	for _, event := range exported.Events {
		event.At = slices.DeleteFunc(slices.Clone(event.At), func(t float64) bool { return t > last })
		if len(event.At)+len(event.AtExpressions)+len(event.When) > 0 {
			events = append(events, eventFields(event))
		}
	}
	if len(events) > 0 {
		settings["events"] = checksum(events)
	}
	return settings, nil
}

func flatten(settings map[string]string, path string, node *yaml.Node) {
	switch node.Kind {
	case yaml.MappingNode:
		for pair := range slices.Chunk(node.Content, 2) {
			flatten(settings, path+"."+pair[0].Value, pair[1])
		}
	case yaml.SequenceNode:
		for i, item := range node.Content {
			flatten(settings, path+"."+strconv.Itoa(i), item)
		}
	default:
		settings[path] = node.Value
	}
}

// eventFields returns what the checksum of an event covers. For an event that version 1 of the checkpoint
// could hold, that prints as it did then.
func eventFields(e smc.Event) any {
	if e.Equilibrate != nil {
		return []any{e.At, e.AtExpressions, e.ObservedAfter, e.Equilibrate.Held}
	}
	if e.AtExpressions != nil || e.When+e.Over != "" || e.ObservedAfter {
		return []any{e.At, e.Add, e.Set, e.AtExpressions, e.When, e.Over, e.ObservedAfter, e.MayPileUp}
	}
	return struct{ at, add, set any }{e.At, e.Add, e.Set}
}

func inputUntil(input smc.Input, last float64) any {
	n, onPoint := slices.BinarySearch(input.Times, last)
	// A line that crosses the last time also depends on the point beyond it.
	if onPoint || input.Linear && n < len(input.Times) {
		n++
	}
	return struct{ name, times, values, linear any }{input.Name, input.Times[:n], input.Values[:n], input.Linear}
}

const checksumPrefix = "sha256:"

func checksum(v any) string {
	return fmt.Sprintf("%s%x", checksumPrefix, sha256.Sum256(fmt.Append(nil, v)))
}

// dataChecksum identifies a run's data. Unlike the summary's checksum, it covers input columns and empty rows.
func dataChecksum(run *runfile.Run) string {
	fields := []any{slices.Compact(slices.Clone(run.Data.Times)), tables.SummarizeData([]model.Group{{Data: run.Data}}, run.Calendar).SHA256}
	// Version 1 of the checkpoint has no more, for the data that it could hold.
	if !run.Rows().Plain() || slices.ContainsFunc(run.Model.Inputs, func(input model.Input) bool { return input.ByRow != nil }) {
		for _, group := range run.Rows() {
			fields = append(fields, groupFields(group))
		}
	}
	return checksum(fields)
}

// groupFields lists a group row by row, since the order ties an observation to its inputs and doses.
func groupFields(g table.Group) []any {
	cells := map[string][]string{}
	for _, series := range g.Data.Series {
		for row, value := range series.Values {
			cells[series.Name] = append(cells[series.Name], table.FormatCell(value, tables.Censoring(series, row)))
		}
	}
	fields := []any{strconv.Quote(g.Label), g.Covariates, g.Data.Times, cells}
	for _, d := range g.Doses {
		fields = append(fields, []any{d.Time, d.Row, d.Reset, d.Compartment, d.Amount, d.Rate, d.Additional, d.Interval, d.SteadyState, d.Inputs})
	}
	return fields
}

func lastTime(data smc.Data) float64 { return data.Times[len(data.Times)-1] }

// matches returns nil if the run is the one that left a checkpoint, and otherwise says how it differs.
func matches(run *runfile.Run, c *checkpoint.Checkpoint) error {
	if dataChecksum(run) != c.Data {
		return errors.New("the data differ")
	}
	now, err := settingsOf(run)
	if err != nil {
		return err
	}
	if changes := differences(c.Settings, now); len(changes) > 0 {
		return errors.New(strings.Join(changes, "; "))
	}
	return nil
}

func differences(before, now map[string]string) (changes []string) {
	both := maps.Clone(now)
	maps.Copy(both, before)
	for _, path := range slices.Sorted(maps.Keys(both)) {
		was, existed := before[path]
		is, exists := now[path]
		switch {
		case !existed:
			changes = append(changes, path+" is new")
		case !exists:
			changes = append(changes, path+" is gone")
		case strings.ReplaceAll(was, " ", "") == strings.ReplaceAll(is, " ", ""):
		case strings.HasPrefix(was, checksumPrefix) && strings.HasPrefix(path, "model."):
			changes = append(changes, "the file that "+path+" names has changed")
		case strings.HasPrefix(was, checksumPrefix):
			changes = append(changes, path+" changed within the span of the data")
		case strings.HasPrefix(path, "inputs.") && strings.HasSuffix(path, ".times"):
			changes = append(changes, path+" changed")
		default:
			changes = append(changes, fmt.Sprintf("%s was %s and is now %s", path, was, is))
		}
	}
	return changes
}
