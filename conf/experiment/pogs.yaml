# @package experiment.pogs
# Figure 5. The profile fills in what is null.
_target_: adacone_bench.experiments.timing.race
problems: [lp]
ours: [paper]  # each is raced against each rival
rivals: [pogs, pogs_reimplementation]
only: [pogs, pogs_reimplementation]  # other rivals do not have these options
variants:
  abs 1e-5, rel 1e-4: {abs_tol: 1.0e-5, rel_tol: 1.0e-4}
  abs 1e-6, rel 1e-5: {abs_tol: 1.0e-6, rel_tol: 1.0e-5}
  abs 1e-7, rel 1e-6: {abs_tol: 1.0e-7, rel_tol: 1.0e-6}
beside: [paper]  # where POGS runs out of time, this gives a lower bound on the speed-up
beside_accuracy: 1.0e-8
sizes: null
seeds: null
one_seed_above: null
every_seed: null  # rivals that run on every seed, whatever one_seed_above and the time limit
every_size: null  # true runs the larger sizes even after one has hit the time limit
max_size: null
repeats: null
threads: null
devices: null
time_limit: null
