package engine

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// reported computes Table.Reported, from θ and the noise variances.
type reported struct {
	*program.Formula
	// byGroup marks those of which each group has its own.
	byGroup []bool
}

func compileReported(m *model.Model, t *symbol.Table, pools []smc.Pool, r *model.Report) (c reported) {
	s := t.NewConstantScope()
	variances := s.Graph.Inputs(graph.Fixed, len(pools))
	for k, pool := range pools {
		if pool.Known == 0 {
			s.Nodes[pool.Name] = variances[k]
		}
	}
	for _, f := range t.Reported {
		if t.Meanings[f.Name] == symbol.Derived {
			s.Formulas[f.Name] = f.Tree
		}
	}
	readsGroup := graph.Reads(slices.Concat(s.Theta[min(t.Shared, t.Estimated):], s.Clock)...)
	outputs := make([]*graph.Node, len(t.Reported))
	for i, f := range t.Reported {
		outputs[i] = s.Lookup(f.Name)
		r.Check(model.Path{"derived", f.Name}, s.Err())
		c.byGroup = append(c.byGroup, m.IsGrouped() && (readsGroup(outputs[i]) || t.Meanings[f.Name] == symbol.Formula))
	}
	c.Formula = program.NewFormula(program.Spec{Columns: slices.Concat(s.Theta, variances), Scalars: s.Clock, Outputs: outputs})
	return c
}

// NameOf returns the name under which one of a group's Free is reported.
func (p *Plan) NameOf(g *group.Group, k int) string {
	if k < p.Shared {
		return p.Free[k].Name
	}
	return model.Indexed(p.Free[k].Name, g.Label)
}

// Report names the columns of n draws, and adds the derived quantities. values has all the unknowns,
// though without groups it may lack the initial states, and variances a column for each pool. What
// the groups share comes first.
func (p *Plan) Report(values, variances smc.Block, n int) (quantities []smc.Quantity) {
	for k, column := range values[:min(len(values), p.Shared)] {
		quantities = append(quantities, smc.Quantity{Name: p.Free[k].Name, Draws: column})
	}
	for k, pool := range p.Pools {
		if pool.Known == 0 {
			quantities = append(quantities, smc.Quantity{Name: pool.Name, Draws: variances[k]})
		}
	}
	own, machine := make([][]smc.Quantity, p.Own()+len(p.Reported)), p.reported.Forward().NewMachine()
	for _, g := range p.Groups {
		local, derived := values, smc.NewBlock(len(p.Reported), n)
		if p.IsGrouped() {
			local = p.View(nil, values, g)
		}
		machine.Bind(local[:p.Estimated], variances, derived).Set(g.Inputs.Clock(nil, g.T0)...).Run(n)
		for k := p.Shared; k < len(local); k++ {
			own[k-p.Shared] = append(own[k-p.Shared], smc.Quantity{Name: p.NameOf(g, k), Draws: local[k], Group: g.Label})
		}
		for k, f := range p.Reported {
			if p.reported.byGroup[k] {
				own[p.Own()+k] = append(own[p.Own()+k], smc.Quantity{Name: model.Indexed(f.Name, g.Label), Draws: derived[k], Group: g.Label})
			} else if g.Index == 0 {
				quantities = append(quantities, smc.Quantity{Name: f.Name, Draws: derived[k]})
			}
		}
	}
	return append(quantities, slices.Concat(own...)...)
}
