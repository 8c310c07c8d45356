# @package experiment.ablation
# The conditioning policies on a folder of files: none, the paper's, and the default.
_target_: adacone_bench.experiments.suite.suite
ours: [plain, paper, auto]
options:  # for all three, so that only the policy differs
  equilibrate: true
  max_iter: 20000
paper: ${problem.lp.paper}
data_dir: null
collections: null  # public sets, in place of folders
max_files: null
published_only: null
folders: null  # within data_dir; each is a suite of its own
sets: null  # by folder: a label, whether our defaults were tuned on it, and values for what is null here
relax_integers: null
optional: null  # whether experiment=all goes on without a data_dir
accuracies: null
repeats: null
threads: null
devices: null
time_limit: null
