# The FitzHugh-Nagumo neuron with the extended Liu-West filter, as in Lee, Lee and Dass:
#   V' = c*(V - V^3/3 + R)
#   R' = -(V - a + b*R)/c
# The data are `smcctl simulate configs/fhn.yaml`.
model: fitzhugh-nagumo
data: fhn.csv
t0: 0
parameters:
  a: uniform(-0.8, 0.8)
  b: uniform(-0.8, 0.8)
  c: uniform(0, 8)
integrator: {name: rk4, substeps: 2}
filter:
  name: elw          # fast but approximate; fhn-exact.yaml gives the true posterior
  particles: 20000
  relaxation: 1e-5   # the variance u² added to each state per interval
  shrinkage: 0.95    # the nearer to 1, the less the parameters are jittered
  passes: 2          # the second pass refines the first, and so uses the data twice
noise: {name: shared-precision, shape: 1, rate: 1}
seed: 1

simulate:
  times: {from: 0.2, to: 20, step: 0.2}
  truth: {V: -1, R: 1, a: 0.2, b: 0.2, c: 3, sigma2: 0.25}
