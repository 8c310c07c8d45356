# @package experiment.schedules
# Figure 2.
_target_: adacone_bench.experiments.convergence.schedules
tracer: Errors
ours: [paper]
problem: normal_lp
size: 100
seeds: [0]  # the first of `count`
count: 10
schedules:
  none: {schedule: [], check_every: 10}
  once: {schedule: [300], check_every: 10}
  continuous: {schedule: {start: 1, stop: 51, step: 1}, check_every: 1}
accuracy: 1.0e-8
max_iter: 1500
