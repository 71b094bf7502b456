# Daily cases of an epidemic whose transmission falls when distancing starts.
# The data are `smcctl simulate configs/seir.yaml`.
model:
  let:
    infections: R0*gamma*(1 - effect*distancing)*S*I/N
    onsets: sigma*E
  equations:
    S: -infections
    E: infections - onsets
    I: onsets - gamma*I
    C: onsets
data: seir.csv
t0: 2024-03-01   # the data have dates, so time is in days from this one
parameters:
  N: 500_000
  sigma: 1/3     # three days latent
  gamma: 1/4     # four days infectious
  reported: 0.4
  R0: lognormal(log(2.5), 0.4)
  effect: beta(2, 2)
  seeded: lognormal(log(20), 1)
  phi_inv: exponential(5)
initial: {S: N - 2*seeded, E: seeded, I: seeded, C: 0}

# Each value holds from its date on.
inputs:
  distancing: {times: [2024-03-01, 2024-03-29], values: [0, 1], interpolate: constant}

# C returns to zero after each row, so it counts the onsets since the last one.
reset: [C]
observe:
  cases: negative_binomial(reported*C, 1/phi_inv)
derived:
  R_after: R0*(1 - effect)
forecast: {steps: 14}

simulate:
  times: {from: 2024-03-02, to: 2024-04-30, step: 1}
  truth: {R0: 2.6, effect: 0.7, seeded: 15, phi_inv: 0.04}
