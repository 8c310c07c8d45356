# @package experiment.schedules
# Figure 2.
_target_: adacone_bench.experiments.convergence.schedules
tracer: Errors
problem: normal_lp
size: 100
seeds: [0]  # the first of `count`
count: 10
schedules:
  none: []
  once: [300]
  continuous: {start: 1, stop: 51, step: 1}
accuracy: 1.0e-8
max_iter: 2000
time_limit: 60
