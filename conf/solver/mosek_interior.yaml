_target_: adacone_bench.solvers.mosek.Mosek
label: MOSEK interior
color: "#5AAE61"
options:
  MSK_IPAR_INTPNT_BASIS: MSK_BI_NEVER  # stop at an interior answer, as we do
