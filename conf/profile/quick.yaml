# Every figure in about five minutes on two cores; a GPU adds larger sizes.
# An experiment's section comes before `common`.
name: quick
common:
  seeds: [0, 1, 2]
  one_seed_above: 500
  every_seed: [osqp, gurobi, mosek, pogs, pogs_reimplementation]  # the paper's claims are about these
  repeats: 1
  threads: [all]
  devices: [all]
  time_limit: 30
  folders: [.]
  optional: true
  beside: [auto]
lp:
  sizes: [100, 200, 500, 1000, 2000]
  gpu_sizes: [4000, 8000]
  rivals: [osqp, gurobi, mosek, scs, clarabel, highs, highs_hipo, piqp]
  max_size: {osqp: 2000, scs: 1000, clarabel: 500, highs: 500, highs_hipo: 500, gurobi: 1000}
  one_seed_above: 200
  time_limit: 90
pogs:
  sizes: [100, 200, 500]  # below 500, only the reimplementation's iterations stand for POGS, and not its times
  every_size: true
  time_limit: 2
threads:
  sizes: [200, 1000, 4000]
  gpu_sizes: [8000]
  threads: [doubling]
  time_limit: 60
socp:
  sizes: [100, 200, 500, 1000]
  gpu_sizes: [4000]
  one_seed_above: 200
  rivals: [mosek, clarabel, scs]
  max_size: {clarabel: 500, scs: 1000}
  time_limit: 20
accuracy:
  sizes: [100, 200, 400]
  seeds: [0]
  rivals: [osqp, scs, clarabel, highs, piqp]
  time_limit: 2
dense:
  sizes: [300, 1000]
  seeds: [0]
  rivals: [piqp, daqp, osqp, scs, clarabel]
  threads: [1]
  time_limit: 2
suite:
  rivals: null  # a public collection has its own
  accuracies: null
  otherwise:
    rivals: [highs, highs_ipx, highs_hipo, clarabel, piqp, scs]
    accuracies: [1.0e-6]
  devices: [cpu]
  time_limit: 10
ablation:
  devices: [cpu]
  accuracies: [1.0e-6]
  time_limit: 10
