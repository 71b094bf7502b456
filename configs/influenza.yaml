# An SIR model of influenza among the 763 boys of a boarding school in 1978. The data
# are the boys in bed on each day (British Medical Journal 1978, as read off by
# De Vries et al. 2006). The filter and the integrator are the defaults.
model:
  let:
    infections: beta*S*I/N
  equations:
    S: -infections
    I: infections - gamma*I
data: influenza.csv
t0: 0
parameters:
  N: 763                           # a number is fixed
  beta: normal(2, 1, lower=0)      # a prior is estimated
  gamma: normal(0.4, 0.5, lower=0)
  phi_inv: exponential(5)
initial: {S: N - 1, I: 1}
observe:
  in_bed: negative_binomial(I, 1/phi_inv)   # counts, more scattered than Poisson ones
derived:
  R0: beta/gamma
  days_ill: 1/gamma
