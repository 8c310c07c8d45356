_target_: adacone_bench.solvers.adacone.AdaCone
label: Algorithm 1
color: "#888888"
options:
  method: plain
  mu: null
