_target_: adacone_bench.solvers.osqp.Osqp
label: OSQP
color: "#332288"
options: {}
