"""adacone as a solver of qpsolvers: after `register()`, pass `solver="adacone"`."""

import time
from collections.abc import Collection
from typing import Any

import numpy as np
import qpsolvers
import scipy.sparse as sp

from adacone._interfaces.session import Session, Shelf
from adacone._interfaces.tools import merged
from adacone._problem import Problem
from adacone._problem.revision import revised
from adacone._problem.settings import Settings
from adacone._run.runner import Callback

__all__ = ["register"]

_SHELF = Shelf()


def register() -> None:
    """Add "adacone" to the solvers of qpsolvers. Further keywords of a call are settings of `adacone.solve`.

    A problem of the same sizes as a recent one starts from that one's answer, in preference to `initvals`,
    and keeps its factorisation where it can. `warm_start=False` solves it as if it were the first.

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


def _solve(
    problem: qpsolvers.Problem,
    initvals: Any = None,
    warm_start: bool = True,
    callback: Callback | None = None,
    **options: Any,
) -> qpsolvers.Solution:
    began, settings = time.perf_counter(), Settings.of(merged(options))
    P, q, G, h, A, b, lb, ub = problem.unpack()
    h, b = (np.zeros(0) if side is None else side for side in (h, b))
    matrices = {name: _compressed(part) for name, part in (("P", P), ("G", G), ("A", A)) if part is not None}
    with (_SHELF if warm_start else Shelf()).lent((len(q), len(h), len(b))) as session:
        stated = _stated(
            session,
            matrices,
            c=q,
            row_lower=np.append(np.full(len(h), -np.inf), b),
            row_upper=np.append(h, b),
            lower=np.full(len(q), -np.inf) if lb is None else lb,
            upper=np.full(len(q), np.inf) if ub is None else ub,
        )
        built, start = time.perf_counter(), None if initvals is None else (initvals, None, None)
        result = session.solve(stated, settings, callback, start)
    solution = qpsolvers.Solution(problem, {"result": result}, found=result.status == "optimal")
    solution.build_time, solution.solve_time = built - began, result.seconds
    if result.certificate is None and np.isfinite(result.x).all():
        # In qpsolvers, Px + q + Gᵀz + Aᵀy + z_box = 0.
        solution.x, solution.obj = result.x.copy(), result.objective
        solution.z, solution.y = 0.0 - result.y[: len(h)], 0.0 - result.y[len(h) :]
        solution.z_box = np.zeros(0) if lb is None and ub is None else 0.0 - result.z
    return solution


def _compressed(matrix: Any) -> Any:
    if not sp.issparse(matrix):
        return np.asarray(matrix)
    return matrix if matrix.format in ("csr", "csc") else matrix.tocsr()


def _stated(session: Session, matrices: dict[str, Any], **vectors: Any) -> Problem:
    """The problem, with copies of the matrices. Those that are as in the session's last one are shared."""

    def rows() -> Any:
        blocks = [matrices[name] for name in "GA" if name in matrices] or [np.zeros((0, len(vectors["c"])))]
        is_sparse = any(map(sp.issparse, blocks))
        return sp.vstack(list(map(sp.csr_array, blocks))) if is_sparse else np.vstack(blocks)

    def hessian() -> Any:
        return matrices["P"].copy() if "P" in matrices else None

    def revise(old: Problem, new: Collection[str]) -> Problem:
        A = rows() if "G" in new or "A" in new else None
        return revised(old, A=A, P=hessian() if "P" in new else None, **vectors)

    return session.problem(matrices, lambda: Problem.general(rows(), P=hessian(), **vectors), revise)
