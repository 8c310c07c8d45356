"""Solve what a reader gave with SciPy or Clarabel, so that its test does not rest on our solver."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import adacone


def in_clarabel(cone):
    """Clarabel's cone, and the matrix that takes our entries to its."""
    if isinstance(cone, adacone.ExpCone):
        return clarabel.ExponentialConeT(), sparse.csr_array(np.eye(3)[::-1] if cone.reverse else np.eye(3))
    if isinstance(cone, adacone.PowerCone):
        return clarabel.PowerConeT(cone.alpha), sparse.eye_array(3)
    if isinstance(cone, adacone.PsdCone):
        columns, rows = np.triu_indices(cone.order)
        by_rows = np.lexsort((columns, rows))
        return clarabel.PSDTriangleConeT(cone.order), sparse.eye_array(rows.size, format="csr")[by_rows]
    turn = np.eye(cone.size)
    if cone.rotated:
        turn[:2, :2] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    return clarabel.SecondOrderConeT(cone.size), sparse.csr_array(turn)


def solve_elsewhere(problem):
    """The status, and the objective in the file's sense."""
    (m, n), sign = problem.shape, -1 if problem.maximize else 1
    M = sparse.vstack([sparse.csr_array(problem.A), sparse.eye_array(n)], format="csr")
    lower, upper = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
    offset = np.r_[problem.row_lower, np.zeros(n)]
    blocks, offsets, cones = [], [], []
    for first, given in ((0, problem.row_cones), (m, problem.cones)):
        for cone in given:
            theirs, turn = in_clarabel(cone)
            entries = slice(first + cone.start, first + cone.start + turn.shape[0])
            lower[entries] = -np.inf
            blocks.append(-turn @ M[entries])
            offsets.append(-turn @ offset[entries])
            cones.append(theirs)
    equal = lower == upper
    bounded = np.isfinite(np.r_[upper, lower]) & ~np.r_[equal, equal]
    G, h = sparse.vstack([M, -M], format="csr")[bounded], np.r_[upper, -lower][bounded]
    if not cones and problem.P is None:
        found = linprog(sign * problem.c, G, h, M[equal], upper[equal], bounds=(None, None))
        status = {0: "optimal", 2: "infeasible", 3: "unbounded"}[found.status]
        return status, sign * (found.fun or 0) + problem.offset

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    found = clarabel.DefaultSolver(
        sparse.csc_matrix((n, n) if problem.P is None else sparse.triu(sign * problem.P)),
        sign * problem.c,
        sparse.csc_matrix(sparse.vstack([M[equal], G, *blocks])),
        np.concatenate([upper[equal], h, *offsets]),
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(len(h)), *cones],
        settings,
    ).solve()
    statuses = {"Solved": "optimal", "DualInfeasible": "unbounded", "PrimalInfeasible": "infeasible"}
    return statuses[str(found.status).removeprefix("Almost")], sign * found.obj_val + problem.offset
