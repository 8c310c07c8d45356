# The paper's sizes and its time limit. It takes days on one machine.
name: paper
common:
  sizes: [100, 200, 500, 1000, 2000, 5000, 10000, 15000, 20000, 25000, 30000]
  seeds: [0, 1, 2]
  one_seed_above: 5000
  every_seed: [osqp, gurobi, mosek, pogs, pogs_reimplementation]  # the paper's claims are about these
  repeats: 1
  threads: [all]
  devices: [cpu, cuda]
  time_limit: 1200
  accuracies: [1.0e-4, 1.0e-6, 1.0e-8]
  folders: [.]
  optional: true
  beside: [auto]
lp:
  rivals: [osqp, gurobi, mosek, mosek_interior, scs, clarabel, highs, highs_ipx, highs_hipo, piqp, pdlp]
pogs:
  sizes: [500, 1000, 2000, 5000, 10000, 15000, 20000, 25000, 30000]
threads:
  threads: [doubling]
socp:
  # The paper prints 2900 as its largest size, probably for 29000. Both are here.
  sizes: [100, 200, 500, 1000, 2000, 2900, 5000, 10000, 15000, 20000, 25000, 29000]
  rivals: [mosek, clarabel, scs]
accuracy:
  sizes: [100, 200, 500, 1000, 2000, 5000]
  rivals: [osqp, gurobi, mosek, mosek_interior, scs, clarabel, highs, highs_ipx, highs_hipo, piqp, pdlp]
dense:
  sizes: [2000, 5000, 10000]
  threads: [1, all]
  rivals: [gurobi, gurobi_barrier, mosek, mosek_interior, piqp, osqp, scs, clarabel, highs_hipo]
suite:
  rivals: null  # a public collection has its own
  otherwise:
    rivals: [gurobi, gurobi_barrier, mosek, mosek_interior, highs, highs_ipx, highs_hipo, pdlp, clarabel, piqp, scs, osqp]
ablation:
  accuracies: [1.0e-8]
