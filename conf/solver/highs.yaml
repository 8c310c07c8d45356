_target_: adacone_bench.solvers.highs.Highs
label: HiGHS
color: "#DDCC77"
options: {}
