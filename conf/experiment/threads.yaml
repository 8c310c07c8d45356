# @package experiment.threads
# Figure 6. The profile fills in what is null.
_target_: adacone_bench.experiments.timing.fixed_accuracy
problems: [lp]
ours: [paper, auto]
accuracies: [1.0e-8]
sizes: null
gpu_sizes: null  # further sizes, for a machine with a GPU
seeds: null
one_seed_above: null
max_size: null
repeats: null
threads: null
devices: null
time_limit: null
