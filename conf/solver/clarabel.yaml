_target_: adacone_bench.solvers.clarabel.Clarabel
label: Clarabel
color: "#44AA99"
options: {}
