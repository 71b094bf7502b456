# Newton's law of cooling, T' = k*(T - ambient): the first example of Lee, Lee and
# Dass, with their settings. The data are `smcctl simulate configs/cooling.yaml`.
model: newton-cooling
data: cooling.csv
t0: 0
parameters:
  k: uniform(-100, 0)
  ambient: uniform(50, 150)

# One step of 0.15 makes k = -18.2 look just like the true -0.5. Try
# `--set filter=ibis`: it finds that false mode and warns that the step is too large.
integrator: {name: rk4, substeps: 1}
filter: {name: elw, particles: 20000, relaxation: 1e-5, shrinkage: 0.95, passes: 2}

# No initial state is given, so T starts from a prior around the first observation.
noise: {name: shared-precision, shape: 1, rate: 1}

simulate:
  times: {from: 0.15, to: 15, step: 0.15}
  truth: {T: 20, k: -0.5, ambient: 80, sigma2: 25}
