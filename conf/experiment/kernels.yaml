# @package experiment.kernels
# The sparse factorisation against the default choice of linear solver, on a folder of files.
_target_: adacone_bench.experiments.suite.suite
ours: [auto]
variants:
  - {options: {linear_solver: supernodal}, look: {label: supernodal, color: "#000000"}}
  - {options: {linear_solver: auto}, look: {label: the default choice, color: "#888888"}}
data_dir: null
collections: null
max_files: null
published_only: null
folders: null
sets: null
relax_integers: null
optional: null
accuracies: [1.0e-8]
repeats: null
threads: null
devices: [cpu]
time_limit: 10
