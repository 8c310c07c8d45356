defaults:
  - catalogs  # every file of solver/ and problem/, under solver.NAME and problem.NAME
  - sets  # the public collections
  - experiment: all
  - profile: quick
  - _self_
  - override hydra/job_logging: none

name: ${profile.name}  # output goes to results/NAME and plots/NAME

# Each of these, when given, replaces the setting of that name in every chosen experiment that has it.
sizes: null       # [100, 200]: the numbers of variables
seeds: null       # [0, 1, 2]
seed: null        # one seed, for sweeps: -m seed=0,1,2
repeats: null     # timed runs of each instance
ours: null        # [paper, my_policy]: our methods, from solver/
rivals: null      # [osqp, piqp]: names from solver/
problems: null    # [lp]: names from problem/
threads: null     # [1, 2, all], or doubling for 1, 2, 4, ... up to all
devices: null     # [cpu, cuda], or all for those that this machine has
accuracies: null  # [1e-4, 1e-6, 1e-8]
time_limit: null  # seconds for one solve
data_dir: null    # a folder of MPS, QPS, LP, CBF and SDPA files
collections: null # [netlib, qp]: public sets from sets.yaml, which are fetched unless data_dir holds them
max_files: null   # take this many files of each set, spread evenly over its sizes
published_only: null  # true leaves out a collection's files in data_dir that no download gives
relax_integers: null  # true takes their integer variables as continuous

memory_limit_gib: null  # for the worker; null is 80% of this machine's
setup_limit: 600        # seconds for each untimed step: loading, warming up, verifying
machine: null           # a label, to keep apart machines with the same hardware
# A run keeps the next two until a command gives either of them anew.
include: []             # other results folders to draw together with this one
compare: null           # the name of an earlier run, to see what has changed since
full_tables: false      # print every table before the verdict
data_mirror: https://raw.githubusercontent.com  # serves the collections as OWNER/NAME/COMMIT/PATH
redraw: false           # draw from what is stored, and solve nothing

hydra:
  job:
    name: adacone-bench
    chdir: false
  help:
    header: |
      Runs the experiments, verifies every answer, and writes results/NAME and plots/NAME.

        adacone-bench experiment=lp sizes=[100,200] name=NAME
        adacone-bench experiment=suite data_dir=DIR name=NAME
        adacone-bench experiment=suite collections=[netlib,qp] name=NAME
        adacone-bench experiment=convergence ours=[paper,auto] rivals=[osqp,scs] name=NAME
        adacone-bench -m experiment=dense ours=[paper] solver.paper.options.t=2,5,9.2 name=NAME
        adacone-bench experiment=sequences name=NAME
        adacone-bench experiment=batches name=NAME
        adacone-bench ... name=after compare=before
        adacone-bench name=NAME redraw=true
        adacone-bench -m experiment=lp seed=0,1,2 hydra/launcher=submitit_slurm
        adacone-bench --config-dir MY_PLUGINS experiment=lp rivals=[my_solver]
    template: |
      ${hydra.help.header}
      Choose with experiment=NAME, profile=NAME, problems=[NAME,...], ours=[NAME,...] and rivals=[NAME,...]:

      $APP_CONFIG_GROUPS
      Other overrides: name, sizes, seeds, seed, repeats, threads, devices, accuracies, time_limit,
      data_dir, collections, max_files, published_only, data_mirror, relax_integers, memory_limit_gib,
      setup_limit, machine, include, compare, full_tables, redraw.

      --cfg job shows the whole configuration, and --hydra-help shows Hydra's own flags.
