# @package experiment.entries
# Figure 3.
_target_: adacone_bench.experiments.convergence.schedules
tracer: Entries
problem: normal_lp
size: 100
seeds: [0]
count: 1
schedules:
  none: []
  continuous: {start: 1, stop: 51, step: 1}
accuracy: 1.0e-8
max_iter: 10000
time_limit: 60
