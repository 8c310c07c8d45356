_target_: adacone_bench.solvers.piqp.Piqp
label: PIQP
color: "#88CCEE"
options: {}
