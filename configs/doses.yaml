# A drug taken by mouth every 12 hours, absorbed from the gut and cleared from the
# blood. The data are `smcctl simulate configs/doses.yaml`, in mg/L.
model:
  equations:
    gut: -ka*gut
    blood: ka*gut - clearance/volume*blood
data: doses.csv
t0: 0
parameters:
  dose: 100                          # mg
  ka: lognormal(log(1), 0.5)         # per hour
  clearance: lognormal(log(4), 0.5)  # L per hour
  volume: lognormal(log(40), 0.5)    # L
  sigma: normal(0, 0.3, lower=0)
initial: {gut: 0, blood: 0}

# A sample taken at the time of a dose sees the state just before it.
events:
  - at: {from: 0, to: 60, step: 12}
    add: {gut: dose}

observe:
  concentration: lognormal(log(blood/volume), sigma)   # error in proportion to the level
derived:
  half_life: log(2)*volume/clearance
forecast:
  times: {from: 49, to: 84, step: 1}   # through the last two doses

simulate:
  times: [0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 13, 14, 18, 24, 25, 26, 30, 36, 37, 38, 42, 48]
  truth: {ka: 1.2, clearance: 3.5, volume: 32, sigma: 0.1}
