version: 1
model:
  let:
    inflow: ifelse(inflow_choice_ < 1, 3, ifelse(inflow_choice_ < 2, 2*feed, prefeed))
  equations:
    x: inflow + leak + -1*k*x
data:
  file: observations.csv
  group: [group]
covariates: [inflow_choice_, inflow_choice_before_, leak, leak_before_, start_value_, x_period1_choice_, period1_value_, steady_state_value_, preequilibration_value_, scale_choice_]
parameters:
  k: uniform(0.01, 10)
  feed: uniform(0.01, 10)
  prefeed: uniform(0.01, 10)
  bolus: uniform(0.01, 10)
  late_bolus: uniform(0.01, 10)
  gain: uniform(0.01, 10)
  sd: uniform(0.01, 10)
  sd_log: uniform(0.01, 10)
initial:
  x: 1
observe:
  level: normal(ifelse(scale_choice_ < 1, 1, ifelse(scale_choice_ < 2, scale, gain))*x, sd)
  log_level: lognormal(log(x), sd_log)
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
  scale:
    column: scale
    interpolate: constant
events:
  - at: [preequilibration_value_]
    equilibrate:
      inflow_choice_: inflow_choice_before_
      leak: leak_before_
      t: 0
    observed: after
  - at: [period1_value_]
    set:
      x: ifelse(x_period1_choice_ < 1, x, ifelse(x_period1_choice_ < 2, x + bolus, x + late_bolus))
    observed: after
  - at: [steady_state_value_]
    equilibrate: true
    observed: after
  - when: ifelse(t < start_value_, x > 50, x > 50)
    set:
      x: 0
    may_pile_up: true
    observed: after
seed: 1
