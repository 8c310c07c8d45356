"""Compiling the kernels ahead of their first use."""

import numpy as np
import scipy.sparse as sp

from adacone._interfaces.solver import Solver, solve
from adacone._problem import Cones, Problem


def compile_kernels() -> None:
    """Solve small problems that between them call every kernel, which leaves each in Numba's cache."""
    problem = Problem([[1, 2, 1, 1, 0], [2, 1, 0, 1, 1]], [3, 3], [1, 1, 2, 1, 0], Cones(nonneg=2, soc=[3]))
    for method in ("auto", "paper"):
        solve(problem, method=method, linear_solver="supernodal", max_iter=30)
    curved = Problem([[0, 1, 0, 1, 0, 1]], [1], [-1, 1, 1, 1, 1, 0], Cones(exp=1, power=[0.3]))
    for steps in ("splitting", "central_path"):
        solve(curved, steps=steps, max_iter=30)
    reducible = Problem(sp.csr_array([[1.0, 1.0]]), [1], [1, 2])
    solve(reducible, linear_solver="supernodal", warm_start=([1, 0], None, None))
    for each in (problem, Problem([[1, 1]], [1], [0, 0], P=np.eye(2))):
        again = Solver(each)
        again.solve(warm_start=again.solve())
    # Some steps of the ordering need a large graph, and some of the factor need enough fill for two threads.
    A = sp.hstack([sp.eye_array(1000), sp.random_array((1000, 1000), density=0.005, rng=0)])
    filling = Problem(A, np.ones(1000), np.ones(2000))
    solve(filling, linear_solver="supernodal", equilibrate=False, threads=2, max_iter=1)
