# @package experiment.ablation
# The conditioning policies on a folder of files: none, the paper's, and the default.
# The default also runs without central-path steps, which shows what its conditioning does alone.
_target_: adacone_bench.experiments.suite.suite
ours: [plain, paper, auto]
options:  # for all three, so that only the policy differs
  equilibrate: true
  max_iter: 20000
variants:  # each is for all of ours, or for those in its `only`
  - {options: {}, look: {}}
  - only: [auto]
    options: {steps: splitting}
    look: {label: "adacone (auto, splitting only)", color: "#AAAAAA"}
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
