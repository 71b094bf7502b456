# predation.py runs under /usr/bin/python3, with Debian's python3-grpcio and python3-numpy.
# For another Python: model: {plugin: python3, args: [predation.py]}
# data.csv is simulated with growth = 1, attack = 1.2, death = 0.6 and noise of sd 0.1.
model: {plugin: ./predation.py}
data: data.csv
t0: 0
parameters:
  growth: uniform(0.5, 2)
  capacity: 4
  attack: uniform(0.5, 2)
  death: uniform(0.2, 1)
initial: {prey: 2, predator: 1}
# Each stage of the integrator is a call to Python, so few stages pay.
integrator: {name: rk4, substeps: 1}
noise: {name: shared-precision, shape: 1, rate: 0.01}
