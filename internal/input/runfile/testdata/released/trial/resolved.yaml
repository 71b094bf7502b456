version: 1
model:
  equations:
    gut: -ka*gut
    central: ka*gut - CL/V*central
data:
  file: observations.csv
  layout: nonmem
  decimal: point
  columns: [ID, TIME, AMT, II, ADDL, EVID, DV, WT]
covariates: [WT]
parameters:
  ka: lognormal(0, 1)
  CL_pop: lognormal(1.6094379124341003, 1)
  V_pop: lognormal(3.912023005428146, 1)
  omega_CL: normal(0, 0.5, lower=0)
  omega_V: normal(0, 0.5, lower=0)
  sigma: normal(0, 0.5, lower=0)
per_group:
  CL: lognormal(log(CL_pop*(WT/70)^0.75), omega_CL)
  V: lognormal(log(V_pop*WT/70), omega_V)
initial:
  gut: 0
  central: 0
doses:
  to: gut
observe:
  DV: lognormal(log(central/V), sigma)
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
simulate:
  truth:
    CL_pop: 4
    V_pop: 45
    ka: 1.1
    omega_CL: 0.3
    omega_V: 0.2
    sigma: 0.12
seed: 1
