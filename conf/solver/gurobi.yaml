_target_: adacone_bench.solvers.gurobi.Gurobi
label: Gurobi
color: "#882255"
options: {}
