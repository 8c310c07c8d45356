# @package experiment.wide
# Dense LPs with fewer rows than the paper's. The profile fills in what is null.
_target_: adacone_bench.experiments.timing.fixed_accuracy
problems: [lp_fifth, lp_half]
ours: [auto]
rivals: [piqp, daqp]
accuracies: [1.0e-8]
sizes: [2000]
seeds: null
one_seed_above: null
max_size: null
repeats: null
threads: null
devices: null
time_limit: null
