# @package experiment.socp
# Figure 7. The profile fills in what is null.
_target_: adacone_bench.experiments.timing.race
problems: [socp4, socp10]
rivals: null
beside: null  # solvers that are not raced, but timed to beside_accuracy
beside_accuracy: 1.0e-8
sizes: null
gpu_sizes: null  # further sizes, for a machine with a GPU
seeds: null
one_seed_above: null
max_size: null
repeats: null
threads: null
devices: null
time_limit: null
