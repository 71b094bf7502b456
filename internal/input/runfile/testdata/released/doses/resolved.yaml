version: 1
model:
  equations:
    gut: -ka*gut
    blood: ka*gut - clearance/volume*blood
data:
  file: observations.csv
  decimal: point
  columns: [t, concentration]
t0: 0
parameters:
  dose: 100
  ka: lognormal(0, 0.5)
  clearance: lognormal(1.3862943611198906, 0.5)
  volume: lognormal(3.6888794541139363, 0.5)
  sigma: normal(0, 0.3, lower=0)
initial:
  gut: 0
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
events:
  - at: [0, 12, 24, 36, 48, 60]
    add:
      gut: dose
derived:
  half_life: log(2)*volume/clearance
forecast:
  times: [49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 69, 70, 71, 72, 73, 74, 75, 76, 77, 78, 79, 80, 81, 82, 83, 84]
simulate:
  times: [0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 13, 14, 18, 24, 25, 26, 30, 36, 37, 38, 42, 48]
  truth:
    clearance: 3.5
    ka: 1.2
    sigma: 0.1
    volume: 32
seed: 1
