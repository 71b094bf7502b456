# The exact posterior of the problem in fhn.yaml. Compare the sd of c in the two.
model: fitzhugh-nagumo
data: fhn.csv
t0: 0
parameters:
  a: uniform(-0.8, 0.8)
  b: uniform(-0.8, 0.8)
  c: uniform(0, 8)
integrator: {name: rk4, substeps: 2}
filter: {name: ibis, particles: 2048}   # no relaxation, and nothing to tune
noise: {name: shared-precision, shape: 1, rate: 1}

simulate:
  times: {from: 0.2, to: 20, step: 0.2}
  truth: {V: -1, R: 1, a: 0.2, b: 0.2, c: 3, sigma2: 0.25}
