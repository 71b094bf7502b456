version: 1
model:
  let:
    binding: well*kon*(S*E/(1 + P/Ki) - Km*ES)
    catalysis: well*kcat*ES
  equations:
    S: -binding/well
    E: (-binding + catalysis)/well
    ES: (binding - catalysis)/well
    P: catalysis/well
data:
  file: observations.csv
  group: [group]
t0: 0
covariates: [S_start_value_]
parameters:
  Km: loguniform(0.001, 1000)
  kcat: loguniform(0.001, 1000)
  Ki: loguniform(0.001, 1000)
  gain: loguniform(0.001, 1000)
  sigma: loguniform(0.001, 1000)
  well: 1
  kon: 100
initial:
  S: S_start_value_
  E: 0.5
  ES: 0
  P: 0
observe:
  absorbance: normal(gain*P, sigma)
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
seed: 1
