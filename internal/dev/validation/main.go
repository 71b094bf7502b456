package main

import (
	"context"
	"fmt"
	"os"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/output/tables"
)

func main() {
	if err := report(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func report(ctx context.Context) error {
	run, err := runfile.Load(ctx, "configs/cooling.yaml", runfile.Options{})
	if err != nil {
		return err
	}
	defer run.Close()
	t := &tables.Table{Header: []string{"", "mean", "sd"}, Labels: 1}
	for _, m := range coolingPosterior(run.Data) {
		t.Add(m.name, tables.Rounded(tables.Number(m.mean), tables.Number(m.sd)), tables.Rounded(tables.Number(m.sd), tables.Number(m.sd)))
	}
	fmt.Printf("The posterior of configs/cooling.yaml, in closed form\n%s\n", t)

	t = &tables.Table{Header: []string{"", "order", "m = 1", "m = 2", "m = 4", "m = 8", "measured order"}, Labels: 1}
	for _, method := range methods() {
		distances, err := posteriorErrors(ctx, run.Model, method.integrator, 15)
		if err != nil {
			return err
		}
		row := []string{method.name, fmt.Sprint(method.order)}
		for _, d := range distances {
			row = append(row, fmt.Sprintf("%.1e", d))
		}
		t.Add(append(row, fmt.Sprintf("%.2f", measuredOrder(distances)))...)
	}
	fmt.Printf("Total variation between the posterior with m substeps and the exact one\n%s", t)
	return nil
}
