"""General problems built around a known, strictly complementary primal-dual solution."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from planted import paper_lp

from adacone import Cone, Problem


class Known(NamedTuple):
    problem: Problem
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    objective: float


def _intervals(rng, v):
    """Bounds of every kind around v, with multipliers that push on the active ones."""
    inf, push = np.inf, rng.uniform(0.5, 2, len(v))
    kinds = np.array(  # distance below, distance above, sign of the multiplier
        [
            *([0, 0, 1], [0, inf, 1], [inf, 0, -1], [0, 2, 1], [2, 0, -1], [0, 0, -1]),
            *([1, inf, 0], [inf, 1, 0], [1, 2, 0], [inf, inf, 0], [1, inf, 0], [inf, inf, 0]),
        ]
    )
    below, above, sign = kinds[rng.permutation(len(v)) % len(kinds)].T
    return v - below, v + above, sign * push


def _complementary(rng, cone):
    """A point on the cone's boundary, and its multiplier."""
    tail = rng.standard_normal(cone.size - 1)
    pair = np.array([np.r_[np.linalg.norm(tail), tail], 0.7 * np.r_[np.linalg.norm(tail), -tail]])
    if cone.rotated:
        pair[:, :2] = pair[:, :2] @ np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    return pair


def known_optimum(seed, *, conic=False, sparse=False, maximize=False):
    rng = np.random.default_rng(seed)
    m, n = (24, 36) if conic else (12, 24)
    cones = (Cone(9, 4, rotated=True), Cone(2, 3)) if conic else ()
    row_cones = (Cone(1, 4), Cone(7, 3, rotated=True)) if conic else ()
    A = rng.uniform(-1, 1, (m, n)) * (rng.random((m, n)) < (0.2 if sparse else 1))
    A[np.arange(m), rng.permutation(n)[:m]] = 1.5

    x = rng.standard_normal(n)
    lower, upper, z = _intervals(rng, x)
    for cone in cones:
        block = slice(cone.start, cone.start + cone.size)
        x[block], z[block] = _complementary(rng, cone)
        lower[block], upper[block] = -np.inf, np.inf
    row_lower, row_upper, y = _intervals(rng, A @ x)
    for cone in row_cones:
        block = slice(cone.start, cone.start + cone.size)
        slack, y[block] = _complementary(rng, cone)
        row_lower[block], row_upper[block] = A[block] @ x - slack, np.inf
    if maximize:
        y, z = -y, -z
    c = A.T @ y + z
    problem = Problem.general(
        sp.csr_array(A) if sparse else A,
        c,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        cones=cones,
        row_cones=row_cones,
        maximize=maximize,
        offset=1.25,
    )
    return Known(problem, x, y, z, c @ x + 1.25)


def dense_lp(n, seed=0):
    return paper_lp(n, seed).problem()
