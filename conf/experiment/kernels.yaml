# @package experiment.kernels
# What the compiled sparse factorisation gains over qdldl, on a folder of files.
_target_: adacone_bench.experiments.suite.suite
ours: [auto]
variants:
  - {options: {linear_solver: supernodal}, look: {label: our kernels, color: "#000000"}}
  - {options: {linear_solver: qdldl}, look: {label: qdldl, color: "#888888"}}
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
