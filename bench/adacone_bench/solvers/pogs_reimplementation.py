"""A reimplementation of the method of POGS (Fougner and Boyd), for LPs. It is not POGS.

ADMM on the graph form, min f(y) + g(x) with y = Ax, where f and g hold the bounds and the costs.
Vectors of length n + m are x followed by y.
"""

import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, cholesky

from adacone import Problem, Status
from adacone_bench.solvers._forms import Vector, sense
from adacone_bench.solvers.base import Adapter, Answer, Request, Unavailable, source_hash

_RELAXATION = 1.7
_LARGEST_EXPANSION = 25_000_000
"""The most entries of a sparse A that are made dense."""


class PogsReimplementation(Adapter):
    """`options` are `abs_tol`, `rel_tol`, `max_iter` and `rho`, as in POGS."""

    tolerance_options = ("abs_tol", "rel_tol")
    iteration_options = ("max_iter",)

    def version(self) -> str:
        return f"reimplementation+{source_hash(Path(__file__))}"

    def check(self, problem: Problem, request: Request) -> None:
        super().check(problem, request)
        entries = math.prod(problem.shape)
        if entries == 0:
            raise Unavailable("does not take a problem without rows")
        if sp.issparse(problem.A) and entries > _LARGEST_EXPANSION:
            raise Unavailable("has dense linear algebra only, and this sparse problem is too large for it")

    def build(self, problem: Problem, request: Request) -> Any:
        return problem, problem.A.toarray() if sp.issparse(problem.A) else problem.A

    def solve(self, model: Any, request: Request) -> Answer:
        problem, A = model
        settings = dict(self.options)
        if request.tol is not None:
            settings |= {"abs_tol": request.tol, "rel_tol": request.tol}
        deadline = time.perf_counter() + (request.time_limit or math.inf)
        return _admm(problem, _Graph(A), deadline, **settings)


class _Graph:
    """The equilibrated matrix Â = DAE, and the projection onto its graph. All products use SciPy's BLAS."""

    def __init__(self, A: Vector) -> None:
        m, n = A.shape
        self.At = np.square(A.T, order="F")
        d = np.ones(m)
        for _ in range(50):  # regularised Sinkhorn–Knopp, on the squared entries
            e = m / (self.transposed(d) + 1e-4 * (m + n) / m)
            d = n / (self.times(e) + 1e-4 * (m + n) / n)
        size = math.sqrt(d @ self.times(e) / min(m, n)) or 1.0
        self.d, self.e = np.sqrt(d / size), np.sqrt(e / size)
        np.multiply(A.T, self.d, out=self.At)
        self.At *= self.e[:, None]

        self.wide = m <= n
        gram = blas.dsyrk(1.0, self.At, trans=self.wide)
        gram[np.diag_indices_from(gram)] += 1
        self.factor = cholesky(gram, overwrite_a=True, check_finite=False)

        v: Vector = np.random.default_rng(0).standard_normal(size=(n,))
        for _ in range(20):  # power iteration for ‖Â‖
            v = self.transposed(self.times(v / (blas.dnrm2(v) or 1.0)))
        self.norm = math.sqrt(blas.dnrm2(v))

    def times(self, x: Vector) -> Any:
        return blas.dgemv(1.0, self.At, x, trans=1)

    def transposed(self, y: Vector) -> Any:
        return blas.dgemv(1.0, self.At, y)

    def project(self, x: Vector, y: Vector) -> Vector:
        if self.wide:
            step = self._solve(self.times(x) - y)
            return np.concatenate([x - self.transposed(step), y + step])
        x = self._solve(x + self.transposed(y))
        return np.concatenate([x, self.times(x)])

    def _solve(self, v: Vector) -> Any:
        return blas.dtrsv(self.factor, blas.dtrsv(self.factor, v, trans=1, overwrite_x=1), overwrite_x=1)


@dataclass
class _Penalty:
    """ρ, which moves to favour whichever residual has yet to meet its tolerance."""

    rho: float
    step: float = 1.05
    strictness: float = 1.0
    last_increase: int = 0
    last_decrease: int = 0

    def adapt(self, k: int, primal: float, dual: float) -> float:
        """Take the residuals as multiples of their tolerances, and return old ρ / new ρ."""
        old, primal_met, dual_met = self.rho, primal < self.strictness, dual < self.strictness
        if dual_met and not primal_met and 0.8 * k > self.last_decrease:
            if self.rho < 1e4:
                self.rho, self.step, self.last_increase = self.rho * self.step, self.step * 1.01, k
        elif primal_met and not dual_met and 0.8 * k > self.last_increase:
            if self.rho > 1e-4:
                self.rho, self.step, self.last_decrease = self.rho / self.step, self.step * 1.01, k
        elif primal_met and dual_met:
            self.strictness *= 0.9
        else:
            self.step = 1.05
        return old / self.rho


def _admm(
    problem: Problem,
    graph: _Graph,
    deadline: float,
    *,
    abs_tol: float = 1e-4,
    rel_tol: float = 1e-4,
    max_iter: int = 2500,
    rho: float = 1.0,
) -> Answer:
    if min(abs_tol, rho, max_iter) <= 0 or rel_tol < 0:
        raise ValueError("abs_tol, rho and max_iter must be positive, and rel_tol must not be negative")
    (m, n), d, e, norm = problem.shape, graph.d, graph.e, blas.dnrm2
    lower = np.concatenate([problem.lower / e, problem.row_lower * d])
    upper = np.concatenate([problem.upper / e, problem.row_upper * d])
    cost = np.concatenate([sense(problem) * problem.c * e, np.zeros(m)])
    z, u, penalty = np.zeros(n + m), np.zeros(n + m), _Penalty(rho)
    status = Status.iteration_limit
    for k in range(int(max_iter)):
        rho, centre = penalty.rho, z - u
        h = np.minimum(np.maximum(centre - cost / rho, lower), upper)
        w = centre - h
        v = u + z + _RELAXATION * (h - z)
        previous, z = z, graph.project(v[:n], v[n:])
        u = v - z

        # ρ cancels from the dual test. Cheap bounds stand in for the two products until both are close.
        primal_tol = math.sqrt(m) * abs_tol + rel_tol * norm(h[n:])
        dual_tol = math.sqrt(n) * abs_tol + rel_tol * norm(w[:n])
        apart, moved = h - z, previous - z
        primal = (graph.norm * norm(apart[:n]) + norm(apart[n:])) / primal_tol
        dual = (graph.norm * norm(moved[n:]) + norm(moved[:n])) / dual_tol
        if primal < 10 and dual < 10:
            primal = norm(graph.times(h[:n]) - h[n:]) / primal_tol
            dual = norm(graph.transposed(w[n:]) + w[:n]) / dual_tol
            if primal < 1 and dual < 1:
                status = Status.optimal
                break
        if time.perf_counter() > deadline:
            status = Status.time_limit
            break
        u *= penalty.adapt(k, primal, dual)
    return Answer(status, e * h[:n], -sense(problem) * rho * d * w[n:], iterations=k + 1)
