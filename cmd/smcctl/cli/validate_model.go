package cli

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
)

func explainModel(w io.Writer, run *runfile.Run) {
	m := run.Model
	if imported := run.Import; imported == nil {
		explain(w, "model", run.ModelName)
	} else if imported.Problem == nil {
		explain(w, "model", imported.File, imported.Document.Summary)
	} else {
		explain(w, "model", imported.File, imported.Problem.Summary, imported.Document.Summary)
	}
	explain(w, "states", strings.Join(run.Plan.States, ", "))
	explainUnknowns(w, run)

	var fixed, initial, inputs, events []string
	for _, parameter := range m.ParametersAt(model.Shared) {
		if parameter.Prior == nil && !slices.Contains(run.Covariates, parameter.Name) {
			fixed = append(fixed, parameter.Name+" = "+shorten(table.FormatNumber(parameter.Value)))
		}
	}
	for _, state := range m.Initial {
		if state.Formula != nil {
			initial = append(initial, state.Name+" = "+state.Formula.String())
		}
	}
	for _, input := range m.Inputs {
		inputs = append(inputs, describeInput(run, input))
	}
	for _, event := range m.Events {
		changes := slices.Concat(formulaLines(event.Add, " += "), formulaLines(event.Set, " = "))
		if e := event.Equilibrate; e != nil {
			changes = append([]string{"to a steady state"}, formulaLines(e.Held, " = ")...)
		}
		events = append(events, strings.Join(changes, ", ")+describeOccasion(run, event))
	}
	explain(w, "fixed", fixed...)
	explain(w, "initial", initial...)
	if e := m.Equilibrate; e != nil && len(e.Held) > 0 {
		explain(w, "equilibrate", "to a steady state before t0, with "+strings.Join(formulaLines(e.Held, " = "), ", "))
	} else if e != nil {
		explain(w, "equilibrate", "to a steady state before t0")
	}
	explain(w, "process noise", describeProcessNoise(run)...)
	explain(w, "inputs", inputs...)
	explain(w, "events", events...)
	var resets []string
	for _, window := range m.Windows {
		if window.Series == "" {
			resets = append(resets, window.State)
		} else {
			resets = append(resets, window.State+" after each value of "+window.Series)
		}
	}
	explain(w, "reset", strings.Join(resets, ", "))
	explain(w, "derived", formulaLines(m.Derived, " = ")...)
}

func describeProcessNoise(run *runfile.Run) (lines []string) {
	plan := run.Plan
	names := func(states []int) string {
		var listed []string
		for _, j := range states {
			listed = append(listed, plan.States[j])
		}
		return strings.Join(listed, ", ")
	}
	if run.Model.Describe().Stochastic {
		lines = append(lines, "the model's own")
	}
	if diffusing := ode.NoiseOf(plan.Dynamics).Diffusing; diffusing != nil {
		lines = append(lines, "diffusion of "+names(diffusing))
	}
	if counted := plan.Paths.Counted(); counted != nil {
		lines = append(lines, "reactions on the whole numbers "+names(counted))
	}
	for _, f := range run.Model.Relaxation {
		lines = append(lines, "a variance of "+f.Tree.String()+" joins "+cmp.Or(f.Name, "each state")+" at each data time")
	}
	return lines
}

// explainUnknowns lists what is estimated, with the per-group unknowns apart from the shared ones.
func explainUnknowns(w io.Writer, run *runfile.Run) {
	m, plan := run.Model, run.Plan
	var shared, own []string
	for k, f := range plan.Free {
		line := f.Name + " ~ " + shorten(cmp.Or(f.Prior.String(), "normal around the first observation"))
		// An estimated input's values take two lines.
		name, index, isKnot := strings.Cut(f.Name, "[")
		if i := slices.IndexFunc(m.Inputs, func(in model.Input) bool { return in.Name == name }); isKnot && i >= 0 && index != "1]" {
			if index != "2]" {
				continue
			}
			if n := len(m.Inputs[i].Times); n > 2 {
				line = model.Indexed(name, fmt.Sprint("2…", n)) + " ~ " + shorten(f.Prior.String())
			}
		}
		if k < plan.Shared {
			shared = append(shared, line)
		} else {
			own = append(own, line)
		}
	}
	variances := 0
	for _, pool := range plan.Pools {
		if pool.Known == 0 && run.DataFile != "" {
			shared = append(shared, pool.Name+", a noise variance")
			variances++
		}
	}
	if shared == nil && own == nil {
		shared = []string{"nothing: a run gives the log-likelihood"}
	}
	for _, parameter := range m.ParametersAt(model.PerGroup) {
		if parameter.Formula != nil {
			own = append(own, parameter.Name+" = "+parameter.Formula.String())
		}
	}
	explain(w, "free", shared...)
	explain(w, "per group", own...)
	if each := len(plan.Free) - plan.Shared; each > 0 {
		explain(w, "unknowns", fmt.Sprintf("%d: %d shared, and %d in each of %s", plan.Unknowns()+variances, plan.Shared+variances, each, countOf(len(m.Groups), "group")))
	}
}

func describeInput(run *runfile.Run, input model.Input) string {
	how := "constant"
	times := input.Times
	note := ""
	if input.Linear {
		how = "linear"
	}
	var inGroups []float64
	for _, group := range run.Model.Groups {
		if i := slices.IndexFunc(group.Inputs, func(own model.Input) bool { return own.Name == input.Name }); i >= 0 {
			inGroups = append(inGroups, group.Inputs[i].Times...)
		}
	}
	if inGroups != nil {
		times, note = inGroups, ", each group with its own"
	} else if input.First != nil {
		note = ", with estimated values"
	}
	return fmt.Sprintf("%s: %s between %s%s", input.Name, how, describeTimes(run, times, "time"), note)
}

func describeOccasion(run *runfile.Run, event model.Event) string {
	var times []string
	if len(event.At) > 0 {
		times = append(times, describeTimes(run, event.At, "time"))
	}
	for _, time := range event.AtExpressions {
		times = append(times, time.String())
	}
	text := " at " + strings.Join(times, ", ")
	if event.When != nil {
		text = " whenever " + event.When.String() + " turns true"
	}
	if event.Over != nil {
		text += ", spread over " + event.Over.String()
	}
	if event.ObservedAfter {
		text += ", before any observation then"
	}
	return text
}

// shorten cuts the long decimals of values such as 1/3 and log(10).
func shorten(text string) string {
	return regexp.MustCompile(`(\.0*\d{6})\d{6,}`).ReplaceAllString(text, "${1}…")
}

func formulaLines(formulas []model.Formula, sign string) (lines []string) {
	for _, f := range formulas {
		lines = append(lines, f.Name+sign+f.Tree.String())
	}
	return lines
}
