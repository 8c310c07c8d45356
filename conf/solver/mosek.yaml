_target_: adacone_bench.solvers.mosek.Mosek
label: MOSEK
color: "#117733"
options: {}
