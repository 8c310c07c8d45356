_target_: adacone_bench.solvers.sdpa.Sdpa
label: SDPA
color: "#6699CC"
options: {}
