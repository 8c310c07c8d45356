_target_: adacone_bench.solvers.scs.Scs
label: SCS
color: "#999933"
options: {}
