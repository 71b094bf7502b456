// Package liuwest is the extended Liu-West filter on the relaxed ODE of Lee, Lee
// and Dass, and its bootstrap ablation.
package liuwest
