version: 1
model:
  equations:
    gut: -ka*gut
    blood: ka*gut - clearance/volume*blood
data:
  file: observations.csv
  group: [patient]
  decimal: point
  columns: [patient, t, concentration, weight]
t0: 0
covariates: [weight]
parameters:
  ka: lognormal(0, 0.5)
  typical_clearance: lognormal(1.3862943611198906, 0.5)
  typical_volume: lognormal(3.6888794541139363, 0.5)
  omega_clearance: normal(0, 0.3, lower=0)
  omega_volume: normal(0, 0.3, lower=0)
  sigma: normal(0, 0.3, lower=0)
per_group:
  clearance: lognormal(log(typical_clearance) + 0.75*log(weight/70), omega_clearance)
  volume: lognormal(log(typical_volume*weight/70), omega_volume)
initial:
  gut: 100
  blood: 0
observe:
  concentration: lognormal(log(blood/volume), sigma)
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
derived:
  half_life: log(2)*volume/clearance
simulate:
  truth:
    ka: 1.2
    omega_clearance: 0.3
    omega_volume: 0.15
    sigma: 0.1
    typical_clearance: 3.5
    typical_volume: 32
seed: 1
