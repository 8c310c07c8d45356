_target_: adacone_bench.solvers.adacone.AdaCone
label: Algorithm 2
color: "#D55E00"
options:
  method: paper
  # schedule: a list of iterations, or {start: 300, step: 100} with an optional stop.
  # Left null, these three take the defaults of adacone.solve.
  schedule: null
  t: null
  mu: null
  policy: null  # {_target_: my_module.MyPolicy, ...} chooses O in place of the paper's rule, and of t
