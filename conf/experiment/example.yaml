# @package experiment.example
# Figure 1. The scalings are the ones that the paper prints.
_target_: adacone_bench.experiments.convergence.example
problem: example
methods: {douglas_rachford: Douglas–Rachford, admm: ADMM, plain: Algorithm 1}
scalings:
  none:
    rows: [1, 1, 1]
    columns: [1, 1, 1, 1, 1]
  Sinkhorn–Knopp:
    rows: [0.0217, 0.0215, 0.0222]
    columns: [0.4722, 0.4722, 0.4722, 0.4722, 0.4722]
  adaptive:
    rows: [1, 1, 1]
    columns: [0.0792, 0.0884, 14.5484, 292.9524, 316.2179]
mu: 1.0
max_iter: 100
