_target_: adacone_bench.solvers.gurobi.Gurobi
label: Gurobi barrier
color: "#BB5566"
options:
  Method: 2
  Crossover: 0  # stop at an interior answer, as we do
