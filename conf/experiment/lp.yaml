# @package experiment.lp
# Figure 4. The profile fills in what is null.
_target_: adacone_bench.experiments.timing.race
problems: [lp]
ours: [paper]  # each is raced against each rival
rivals: null
beside: null  # solvers that are not raced, but timed to beside_accuracy
beside_accuracy: 1.0e-8
sizes: null
gpu_sizes: null  # further sizes, for a machine with a GPU
seeds: null
one_seed_above: null
every_seed: null  # rivals that run on every seed, whatever one_seed_above and the time limit
max_size: null
repeats: null
threads: null
devices: null
time_limit: null
