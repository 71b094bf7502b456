// Package models holds the built-in models, which register on import, and makes
// a model from equations. The built-in ones are equations too, so a user's own
// runs as fast.
package models

import (
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/smc"
)

// Equations compiles a model from each state's derivative and from named
// subexpressions, in any order. Every other name but t and pi is a parameter.
// Faults come as joined [*smc.Mistake] values.
func Equations(equations, let []smc.Formula) (smc.Model, error) {
	return Random(equations, let, nil, nil)
}

// Random is [Equations] with the coefficient of dW for some states, and with the rates of
// reactions, each named by a scheme such as "S + I -> 2 I". The model is an [smc.RandomModel].
func Random(equations, let, diffusion, reactions []smc.Formula) (smc.Model, error) {
	parsed, err := problem.Equations(equations, let, reactions, diffusion)
	if err != nil {
		return nil, err
	}
	return ode.FromEquations(parsed), nil
}

// register takes states and their derivatives in turn.
func register(name, summary string, pairs ...string) {
	smc.Models.Register(name, summary, func() smc.Model {
		var equations []smc.Formula
		for i := 0; i < len(pairs); i += 2 {
			equations = append(equations, smc.Formula{Name: pairs[i], Expression: pairs[i+1]})
		}
		parsed, err := problem.Equations(equations, nil, nil, nil)
		if err != nil {
			panic("models: " + name + ": " + err.Error())
		}
		parsed.FirstUse = nil
		return ode.FromEquations(parsed)
	})
}

func init() {
	register("newton-cooling", "Newton's law of cooling: T' = k(T − ambient)",
		"T", "k*(T - ambient)")
	register("fitzhugh-nagumo", "FitzHugh-Nagumo neuron: V' = c(V − V³/3 + R), R' = −(V − a + bR)/c",
		"V", "c*(V - V^3/3 + R)",
		"R", "-(V - a + b*R)/c")
	register("lotka-volterra", "predator and prey: hare' = hare(alpha − beta·lynx), lynx' = lynx(delta·hare − gamma)",
		"hare", "hare*(alpha - beta*lynx)",
		"lynx", "-lynx*(gamma - delta*hare)")
	register("sir", "epidemic: infection at beta·S·I/(S + I + R), recovery at gamma·I",
		"S", "-beta*S*I/(S + I + R)",
		"I", "beta*S*I/(S + I + R) - gamma*I",
		"R", "gamma*I")
	register("seir", "epidemic with latency: infection at beta·S·I/(S + E + I + R), onset at sigma·E, recovery at gamma·I",
		"S", "-beta*S*I/(S + E + I + R)",
		"E", "beta*S*I/(S + E + I + R) - sigma*E",
		"I", "sigma*E - gamma*I",
		"R", "gamma*I")
	register("lorenz", "Lorenz convection: x' = sigma(y − x), y' = x(rho − z) − y, z' = xy − beta·z",
		"x", "sigma*(y - x)",
		"y", "x*(rho - z) - y",
		"z", "x*y - beta*z")
}
