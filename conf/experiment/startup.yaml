# @package experiment.startup
# What a new process pays for the import and for its first solve.
_target_: adacone_bench.experiments.probes.probe
probe: Startup
problems: [normal_lp]
accuracy: 1.0e-8
sizes: [10]
seeds: [0]
threads: [1]
