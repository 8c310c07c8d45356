_target_: adacone_bench.solvers.qoco.Qoco
label: QOCO
color: "#EE7733"
options: {}
