# fhn.yaml with one change: the bootstrap filter draws each state without looking
# at the next observation. The two differ more as the relaxation grows.
model: fitzhugh-nagumo
data: fhn.csv
t0: 0
parameters:
  a: uniform(-0.8, 0.8)
  b: uniform(-0.8, 0.8)
  c: uniform(0, 8)
integrator: {name: rk4, substeps: 2}
filter: {name: bootstrap, particles: 20000, relaxation: 1e-5, shrinkage: 0.95, passes: 2}
noise: {name: shared-precision, shape: 1, rate: 1}

simulate:
  times: {from: 0.2, to: 20, step: 0.2}
  truth: {V: -1, R: 1, a: 0.2, b: 0.2, c: 3, sigma2: 0.25}
