# @package experiment.sequences
# Re-solves, with each solver updated in place and warm-started. The profile fills in what is null.
_target_: adacone_bench.experiments.sequences.sequences
ours: [auto, cold]
rivals: [piqp, osqp, daqp, highs, clarabel, moreau, qoco, scs]
problems: null  # names from families; all of them by default
steps: null  # the length of every sequence, in place of its own
families:  # each is a function (seed, **options) that gives the arguments of Problem.general for each step
  robot: {_target_: adacone_bench.sequences.robot, label: walking robot}
  robot_pushed:
    _target_: adacone_bench.sequences.robot
    label: robot with infeasible steps
    options: {push_every: 20}
  control_dense: {_target_: adacone_bench.sequences.control_dense, label: dense control}
  control_small:
    _target_: adacone_bench.sequences.control
    label: small control
    options: {masses: 6, horizon: 15}
  control_large:
    _target_: adacone_bench.sequences.control
    label: large control
    options: {masses: 30, horizon: 40, steps: 50}
  relinearise: {_target_: adacone_bench.sequences.relinearise, label: control with a new A}
  corridor: {_target_: adacone_bench.sequences.corridor, label: moving bounds}
  rebalance: {_target_: adacone_bench.sequences.rebalance, label: factor portfolio}
  rolling_covariance: {_target_: adacone_bench.sequences.rolling_covariance, label: portfolio with a new P}
  unmixing: {_target_: adacone_bench.sequences.unmixing, label: singular least squares}
  lasso_path: {_target_: adacone_bench.sequences.lasso_path, label: lasso path}
  dispatch: {_target_: adacone_bench.sequences.dispatch, label: dispatch LP}
  cutting_stock: {_target_: adacone_bench.sequences.cutting_stock, label: column generation}
  risk_limit: {_target_: adacone_bench.sequences.risk_limit, label: portfolio SOCP}
setups:  # a rival runs in each of these, and the quickest that passes counts
  piqp:
    - {preconditioner_reuse_on_update: true}
    - {preconditioner_reuse_on_update: true, kkt_solver: sparse_multistage}
  osqp:
    - {polishing: true}
    - {polishing: false, check_termination: 5}
  daqp:
    - {}
    - {eq_reduction: 1}
  moreau:
    - {}
    - {solver: ipm}
accuracies: [1.0e-8]
seeds: [0]
repeats: null
threads: [1]
time_limit: 10  # for all the steps of a sequence together
