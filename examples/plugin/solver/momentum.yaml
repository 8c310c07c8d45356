_target_: adacone_bench.solvers.adacone.AdaCone
label: Momentum
color: "#009E73"
options:
  method: paper
  schedule: {start: 20, step: 20}
  policy: {_target_: momentum.Momentum, beta: 0.3}
