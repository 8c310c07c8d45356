# The headline in about ten minutes on two cores: the reference profile on a sample of each set, with short limits.
defaults: [reference, _self_]
name: cheap
dense:
  sizes: [1000]
  seeds: [0]
  threads: [1]
  time_limit: 5
wide:
  seeds: [0]
  threads: [1]
suite:
  folders: [netlib, netlib-infeasible, lp-large, socp, socp-relaxed, qp, exponential, power, sdp]
  max_files: 8
  time_limit: 3
