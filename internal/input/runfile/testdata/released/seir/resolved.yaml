version: 1
model:
  let:
    infections: R0*gamma*(1 - effect*distancing)*S*I/N
    onsets: sigma*E
  equations:
    S: -infections
    E: infections - onsets
    I: onsets - gamma*I
    C: onsets
data:
  file: observations.csv
  columns: [date, cases]
t0: 2024-03-01
parameters:
  N: 500000
  sigma: 0.3333333333333333
  gamma: 0.25
  reported: 0.4
  R0: lognormal(0.9162907318741551, 0.4)
  effect: beta(2, 2)
  seeded: lognormal(2.995732273553991, 1)
  phi_inv: exponential(5)
initial:
  S: N - 2*seeded
  E: seeded
  I: seeded
  C: 0
observe:
  cases: negative_binomial(reported*C, 1/phi_inv)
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
inputs:
  distancing:
    times: [2024-03-01, 2024-03-29]
    values: [0, 1]
    interpolate: constant
reset: [C]
derived:
  R_after: R0*(1 - effect)
forecast:
  steps: 14
simulate:
  times: [2024-03-02, 2024-03-03, 2024-03-04, 2024-03-05, 2024-03-06, 2024-03-07, 2024-03-08, 2024-03-09, 2024-03-10, 2024-03-11, 2024-03-12, 2024-03-13, 2024-03-14, 2024-03-15, 2024-03-16, 2024-03-17, 2024-03-18, 2024-03-19, 2024-03-20, 2024-03-21, 2024-03-22, 2024-03-23, 2024-03-24, 2024-03-25, 2024-03-26, 2024-03-27, 2024-03-28, 2024-03-29, 2024-03-30, 2024-03-31, 2024-04-01, 2024-04-02, 2024-04-03, 2024-04-04, 2024-04-05, 2024-04-06, 2024-04-07, 2024-04-08, 2024-04-09, 2024-04-10, 2024-04-11, 2024-04-12, 2024-04-13, 2024-04-14, 2024-04-15, 2024-04-16, 2024-04-17, 2024-04-18, 2024-04-19, 2024-04-20, 2024-04-21, 2024-04-22, 2024-04-23, 2024-04-24, 2024-04-25, 2024-04-26, 2024-04-27, 2024-04-28, 2024-04-29, 2024-04-30]
  truth:
    R0: 2.6
    effect: 0.7
    phi_inv: 0.04
    seeded: 15
seed: 1
