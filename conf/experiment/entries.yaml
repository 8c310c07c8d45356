# @package experiment.entries
# Figure 3.
_target_: adacone_bench.experiments.convergence.schedules
tracer: Entries
ours: [paper]
problem: normal_lp
size: 100
seeds: [0]
count: 3  # the figure shows the first
schedules:
  none: {schedule: [], check_every: 1}
  continuous: {schedule: {start: 1, stop: 51, step: 1}, check_every: 1}
accuracy: 1.0e-8
max_iter: 3000
