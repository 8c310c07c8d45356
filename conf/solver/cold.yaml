_target_: adacone_bench.solvers.adacone.Cold
label: adacone (cold)
color: "#AAAAAA"
options:
  method: auto
