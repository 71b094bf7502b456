# First build the plugin here: go build -o smcctl-model-diffusion .
# data.csv is simulated with D = 0.8, r = 0.5 and noise of sd 0.03, at four of the cells.
model: {plugin: ./smcctl-model-diffusion, args: [-cells=16]}
data: data.csv
t0: 0
parameters:
  D: loguniform(0.1, 2)
  r: loguniform(0.1, 2)
  source: 1
initial: {u1: 0, u2: 0, u3: 0, u4: 0, u5: 0, u6: 0, u7: 0, u8: 0,
          u9: 0, u10: 0, u11: 0, u12: 0, u13: 0, u14: 0, u15: 0, u16: 0}
# Steps of 0.25 are stable for every D and r that the priors allow.
integrator: {name: rk4, substeps: 4}
noise: {name: shared-precision, shape: 1, rate: 0.001}
derived:
  speed: 2*sqrt(D*r)
