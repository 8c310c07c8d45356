# @package experiment.convergence
# The verified error against iterations and against time. The profile fills in what is null.
_target_: adacone_bench.experiments.timing.fixed_accuracy
curves: true
problems: [lp]
ours: [paper, auto]
rivals: [osqp, scs, piqp]
accuracies: [1.0e-8]
sizes: [100]
seeds: null
one_seed_above: null
repeats: 1
threads: null
devices: null
time_limit: 3
