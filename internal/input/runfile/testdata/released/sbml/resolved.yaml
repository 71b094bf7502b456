version: 1
model:
  equations:
    x: inflow + leak + -1*k*x
  reactions:
    x -> spilt: 0.1*x
data:
  file: observations.csv
  decimal: point
  columns: [t, level]
t0: 0
parameters:
  inflow: 0.5
  leak: -0.1
  k: lognormal(0, 1)
  sd: normal(0, 1, lower=0)
initial:
  x: 1
  spilt: 0
observe:
  level: normal(x, sd)
noise:
  name: shared-precision
  shape: 1
  rate: 1
  initial_scale: 1
integrator:
  name: auto
  rtol: 1e-06
  max_steps: 10000
filter:
  name: ibis
  particles: 4096
events:
  - at: [1.5]
    add:
      x: 2
  - when: ifelse(t < 0, x > 50, x > 50)
    set:
      x: 0
    may_pile_up: true
    observed: after
seed: 1
