_target_: scipy_simplex.ScipySimplex
label: SciPy dual simplex
color: "#0072B2"
options:
  presolve: true
