# @package experiment.suite
# Model files, from a folder or from the public collections. The profile fills in what is null.
_target_: adacone_bench.experiments.suite.suite
ours: [auto]
rivals: null
data_dir: null
collections: null  # public sets, in place of folders
max_files: null
published_only: null
folders: null  # within data_dir; each is a suite of its own
sets: null  # by folder: a label, whether our defaults were tuned on it, and values for what is null here
otherwise: null  # values for what a folder's entry in sets leaves null
relax_integers: null
optional: null  # whether experiment=all goes on without a data_dir
accuracies: null
repeats: null
threads: null
devices: null
time_limit: null
