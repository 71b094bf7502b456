model:
  sbml: conditions/model.xml
  reactions: {x -> spilt: 0.1*x}
data: sbml.csv
parameters: {k: "lognormal(0, 1)", sd: halfnormal(1)}
initial: {spilt: 0}
events: {at: 1.5, add: {x: 2}}
observe: {level: "normal(x, sd)"}
