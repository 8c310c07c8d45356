# The run that is kept in git. Its files are fetched, unless data_dir holds them.
# It takes under two hours on two cores. A rival runs until the time limit stops it.
# Gurobi is left out: its evaluation licence forbids publishing timings.
name: reference
common:
  seeds: [0, 1, 2]
  one_seed_above: 500
  every_seed: [osqp, mosek, pogs, pogs_reimplementation]  # the paper's claims are about these
  repeats: 1
  threads: [all]
  devices: [all]
  time_limit: 40
  optional: false
  beside: [auto]
lp:
  sizes: [100, 200, 500, 1000, 2000, 4000]
  rivals: [osqp, mosek, mosek_interior, scs, clarabel, highs, highs_ipx, highs_hipo, piqp, pdlp]
  max_size: null
  one_seed_above: 200
pogs:
  sizes: [100, 200, 500, 1000]  # below 500, only the reimplementation's iterations stand for POGS, and not its times
  every_size: true
  one_seed_above: null
  time_limit: 5
threads:
  sizes: [200, 500, 1000, 2000, 5000, 10000]
  threads: [doubling]
  time_limit: 300
socp:
  sizes: [100, 200, 500, 1000, 2000]
  one_seed_above: 200
  rivals: [mosek, clarabel, scs]
  max_size: null
  beside: [auto, paper]  # so that it is drawn where no rival is left to race
accuracy:
  sizes: [100, 200, 400]
  seeds: [0]
  rivals: [osqp, scs, clarabel, highs, highs_ipx, highs_hipo, piqp, pdlp]
  time_limit: 5
dense:
  sizes: [2000]
  rivals: [piqp, daqp, scs, mosek]  # those with a back end for dense data
  threads: [1, all]
  one_seed_above: null
wide:
  threads: [1, all]
  one_seed_above: null
suite:
  folders: [netlib, netlib-infeasible, lp-large, socp, socp-relaxed, qp, exponential, power, sdp, sdp-large]
  rivals: null  # each set's own
  accuracies: null
  threads: [1]  # most rivals use only one
  devices: [cpu]
  time_limit: null
  otherwise: {time_limit: 5}
ablation:
  folders: [netlib]
  accuracies: [1.0e-6]
  threads: [1]
  devices: [cpu]
  time_limit: 2
sequences:
  repeats: 3
  time_limit: 2
batches:
  repeats: 3
kernels:
  folders: [netlib]
  threads: [1]
