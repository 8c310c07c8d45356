_target_: adacone_bench.solvers.moreau.Moreau
label: Moreau
color: "#225555"
options: {}
