_target_: adacone_bench.generators.normal_lp
label: Gaussian LP
options:
  ratio: 0.8  # m / n
dense_ratio: ${.options.ratio}
paper:
  t: 9.2
  mu: 1.0
