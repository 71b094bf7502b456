version: 1
model:
  reactions:
    S -> I: beta*S*I/N
    I ->: gamma*I
data:
  file: observations.csv
  columns: [day, in_bed]
t0: 0
parameters:
  N: 763
  beta: normal(2, 1, lower=0)
  gamma: normal(0.4, 0.5, lower=0)
  phi_inv: exponential(5)
initial:
  S: N - 1
  I: 1
observe:
  in_bed: negative_binomial(I, 1/phi_inv)
noise:
  name: shared-precision
  shape: 1
  rate: 1
  initial_scale: 1
integrator:
  name: gillespie
  max_steps: 100000
filter:
  name: smc2
  particles: 4096
  max_state_particles: 4096
derived:
  R0: beta/gamma
forecast:
  steps: 5
seed: 1
