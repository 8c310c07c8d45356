_target_: adacone_bench.solvers.csdp.Csdp
label: CSDP
color: "#EE3377"
options: {}
