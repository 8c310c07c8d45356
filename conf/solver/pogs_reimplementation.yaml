_target_: adacone_bench.solvers.pogs_reimplementation.PogsReimplementation
label: POGS (reimplementation)
color: "#AA4499"
options:
  abs_tol: 1.0e-4
  rel_tol: 1.0e-4
  max_iter: 1000000  # POGS stops at 2500, too few to reach its own tolerances on an LP
