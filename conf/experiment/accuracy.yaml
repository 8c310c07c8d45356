# @package experiment.accuracy
# Every solver to the same verified error. The profile fills in what is null.
_target_: adacone_bench.experiments.timing.fixed_accuracy
problems: [lp]
ours: [paper, auto]
rivals: null
accuracies: [1.0e-4, 1.0e-6, 1.0e-8]
sizes: null
seeds: null
one_seed_above: null
max_size: null
repeats: null
threads: null
devices: null
time_limit: null
