_target_: adacone_bench.solvers.daqp.Daqp
label: DAQP
color: "#994FD0"
options: {}
