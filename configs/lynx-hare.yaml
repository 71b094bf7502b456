# Predator and prey, with the settings of Lee, Lee and Dass:
#   hare' = hare*(alpha - beta*lynx)
#   lynx' = lynx*(delta*hare - gamma)
# The data are the Hudson's Bay Company's pelts in thousands (Hewitt 1921).
model: lotka-volterra
data: lynx-hare.csv   # the columns hare and lynx observe the states of those names
parameters:
  alpha: uniform(0, 2)
  beta: uniform(0, 0.2)
  gamma: uniform(0, 2)
  delta: uniform(0, 0.2)
integrator: {name: rk4, substeps: 2}

# Real populations stray from the equations, so the relaxation is large here.
# `smcctl tune` helps to choose it.
filter: {name: elw, particles: 500000, relaxation: 5, passes: 2}

forecast: {steps: 10}   # 1921 to 1930
