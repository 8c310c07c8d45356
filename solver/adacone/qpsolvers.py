"""adacone as a solver of qpsolvers: after `register()`, pass `solver="adacone"`."""

import time
from typing import Any

import numpy as np
import qpsolvers
import scipy.sparse as sp

import adacone
from adacone._interfaces.tools import merged

__all__ = ["register"]


def register() -> None:
    """Add "adacone" to the solvers of qpsolvers. Further keywords of a call are settings of `adacone.solve`.

    Example:
        >>> import adacone.qpsolvers, numpy as np, qpsolvers
        >>> adacone.qpsolvers.register()
        >>> x = qpsolvers.solve_qp(np.eye(2), -np.ones(2), ub=np.array([0.5, 2]), solver="adacone")
        >>> x.round(6).tolist()
        [0.5, 1.0]
    """
    tables: Any = qpsolvers.solvers
    tables.solve_function["adacone"] = _solve
    for names in (tables.available_solvers, tables.dense_solvers, tables.sparse_solvers):
        if "adacone" not in names:
            names.append("adacone")


def _solve(problem: qpsolvers.Problem, initvals: Any = None, **settings: Any) -> qpsolvers.Solution:
    began = time.perf_counter()
    P, q, G, h, A, b, lb, ub = problem.unpack()
    h, b = (np.zeros(0) if side is None else side for side in (h, b))
    blocks = [block for block in (G, A) if block is not None] or [np.zeros((0, len(q)))]
    stated = adacone.Problem.general(
        sp.vstack(list(map(sp.csr_array, blocks))) if any(map(sp.issparse, blocks)) else np.vstack(blocks),
        q,
        P=P,
        row_lower=np.append(np.full(len(h), -np.inf), b),
        row_upper=np.append(h, b),
        lower=-np.inf if lb is None else lb,
        upper=np.inf if ub is None else ub,
    )
    built, start = time.perf_counter(), None if initvals is None else (initvals, None, None)
    result = adacone.solve(stated, warm_start=start, **merged(settings))
    solution = qpsolvers.Solution(problem, {"result": result}, found=result.status == "optimal")
    solution.build_time, solution.solve_time = built - began, result.seconds
    if result.certificate is None and np.isfinite(result.x).all():
        # In qpsolvers, Px + q + Gᵀz + Aᵀy + z_box = 0.
        solution.x, solution.obj = result.x.copy(), result.objective
        solution.z, solution.y = np.split(0.0 - result.y, [len(h)])
        solution.z_box = np.zeros(0) if lb is None and ub is None else 0.0 - result.z
    return solution
