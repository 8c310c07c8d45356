# @package experiment.batches
# Many problems of one structure, in one call where a solver has one, and else in a loop with updates.
_target_: adacone_bench.experiments.sequences.batches
ours: [auto]
rivals: [piqp, moreau]
problems: null  # names from families; all of them by default
steps: null  # the number of problems in every batch, in place of its own
families:  # each is a function (seed, **options) that gives the arguments of Problem.general for each problem
  dense_qps: {_target_: adacone_bench.batches.dense_qps, label: batch of dense QPs}
setups:  # a rival runs in each of these, and the quickest that passes counts
  piqp:
    - {preconditioner_reuse_on_update: true}
  moreau:
    - {}
    - {solver: ipm}
accuracies: [1.0e-8]
seeds: [0]
repeats: null
threads: [1, 2]
time_limit: 10  # for the whole batch
