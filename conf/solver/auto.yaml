_target_: adacone_bench.solvers.adacone.AdaCone
label: adacone (auto)
color: "#000000"
options:
  method: auto
