"""Pieces of model building that several adapters share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from adacone import Cone, ExpCone, PowerCone, Problem, PsdCone, Status
from adacone_bench.solvers.base import Answer

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
AnyCone = Cone | ExpCone | PowerCone | PsdCone

UNCAPPED = 10**9
"""The iteration cap of a first-order rival that is asked for a tolerance, so that only time stops it."""


def sense(problem: Problem) -> float:
    """The factor that turns the costs into those of a minimisation, and its multipliers back."""
    return -1.0 if problem.maximize else 1.0


def is_full(matrix: Any) -> bool:
    """Whether over a quarter of the entries are nonzero, however they are stored."""
    nonzeros = matrix.nnz if sp.issparse(matrix) else np.count_nonzero(matrix)
    return bool(nonzeros > 0.25 * matrix.shape[0] * matrix.shape[1])


def is_dense(problem: Problem) -> bool:
    """Whether a dense factorisation of order n suits the problem. With few rows a sparse one is cheaper."""
    m, n = problem.shape
    return (6 * m >= n and is_full(problem.A)) or (problem.P is not None and is_full(problem.P))


def upper_triangle(problem: Problem) -> Any:
    """That of the minimisation's P, in compressed columns. It is empty for a linear objective."""
    n = problem.shape[1]
    return compressed_columns((n, n) if problem.P is None else sense(problem) * sp.triu(problem.P))


def bounded(lower: Vector, upper: Vector) -> NDArray[np.bool_]:
    return np.isfinite(lower) | np.isfinite(upper)


def moved(cone: AnyCone, start: int) -> AnyCone:
    return cone._replace(start=start) if isinstance(cone, Cone) else replace(cone, start=start)


def cone_entries(cones: Sequence[AnyCone], *, bound_first: bool = False, by_rows: bool = False) -> Indices:
    """The places of the cones' entries, in the order that a rival wants.

    An exponential cone has its bound last, or with `bound_first` first. A semidefinite cone has its lower
    triangle by columns, or with `by_rows` by rows.
    """
    parts = [np.zeros(0, dtype=np.intp)]
    for cone in cones:
        entries = np.arange(cone.start, cone.start + cone.size)
        if isinstance(cone, ExpCone) and cone.reverse != bound_first:
            entries = entries[::-1]
        elif isinstance(cone, PsdCone) and by_rows:
            entries = entries[np.lexsort(np.triu_indices(cone.order))]
        parts.append(entries)
    return np.concatenate(parts)


def selector(indices: Indices, size: int) -> Any:
    """The rows of the identity that pick these entries."""
    return sp.eye_array(size, format="csr")[indices]


def to_lorentz(cones: Sequence[Cone], size: int) -> Any:
    """The matrix, with orthonormal rows, that picks each cone's entries and makes rotated cones plain."""
    entries = cone_entries(cones)
    turn = sp.eye_array(len(entries), format="lil")
    head = 0
    for cone in cones:
        if cone.rotated:
            turn[head : head + 2, head : head + 2] = np.sqrt(0.5) * np.array([[1, 1], [1, -1]])
        head += cone.size
    return turn.tocsr() @ selector(entries, size)


def compressed_columns(A: Any) -> Any:
    """A as the canonical `csc_matrix` that the C interfaces expect, with 32-bit indices where they fit."""
    A = sp.csc_matrix(A)
    A.sum_duplicates()
    return sp.csc_matrix((A.data, A.indices, A.indptr), shape=A.shape)


@dataclass(frozen=True)
class Stacked:
    """The constraints on v = (Ax, x), for solvers that have no bounds on variables."""

    matrix: Any
    lower: Vector
    upper: Vector
    cones: tuple[AnyCone, ...]

    @classmethod
    def of(cls, problem: Problem) -> "Stacked":
        m, n = problem.shape
        return cls(
            sp.vstack([sp.csr_array(problem.A), sp.eye_array(n, format="csr")], format="csr"),
            np.concatenate([problem.row_lower, problem.lower]),
            np.concatenate([problem.row_upper, problem.upper]),
            (*problem.row_cones, *(moved(cone, cone.start + m) for cone in problem.cones)),
        )

    def without(self, entries: Indices) -> "Stacked":
        """With these entries of v left free. They are whole cones, or lie in none."""
        free = np.zeros(len(self.lower), dtype=bool)
        free[entries] = True
        cones = tuple(cone for cone in self.cones if not free[cone.start])
        return Stacked(
            self.matrix, np.where(free, -np.inf, self.lower), np.where(free, np.inf, self.upper), cones
        )


def split_answer(
    problem: Problem, status: Status, x: Vector, multipliers: Vector, iterations: int, message: str
) -> Answer:
    """The answer from x and a minimisation's multipliers on (Ax, x). Without an optimum, one is a ray."""
    y, z = np.split(multipliers, [problem.shape[0]])
    if status in (Status.infeasible, Status.infeasible_or_unbounded):
        ray = y if status is Status.infeasible else x
        return Answer(status, iterations=iterations, certificate=ray, message=message)
    return Answer(status, x, sense(problem) * y, sense(problem) * z, iterations, message=message)


class SlackForm:
    """min ½xᵀPx + cᵀx with Ax + s = b, and s in a product of cones.

    Their order is zero, nonnegative, Lorentz, semidefinite, exponential and power. An equality is one row,
    and an infinite bound is none. `by_rows` is as in `cone_entries`. The variables in `direct` get no row for
    their bounds or their cone, which the solver takes in another way.
    """

    def __init__(self, problem: Problem, by_rows: bool = False, direct: Indices | None = None) -> None:
        stacked = Stacked.of(problem)
        if direct is not None:
            stacked = stacked.without(problem.shape[0] + direct)
        lower, upper, size = stacked.lower, stacked.upper, len(stacked.lower)
        fixed = lower == upper
        interval = ~fixed
        interval[cone_entries(stacked.cones)] = False
        equal, above, below = map(
            np.flatnonzero, (fixed, interval & np.isfinite(lower), interval & np.isfinite(upper))
        )
        soc = [cone for cone in stacked.cones if isinstance(cone, Cone)]
        psd = [cone for cone in stacked.cones if isinstance(cone, PsdCone)]
        exp = [cone for cone in stacked.cones if isinstance(cone, ExpCone)]
        power = [cone for cone in stacked.cones if isinstance(cone, PowerCone)]
        others = selector(cone_entries([*psd, *exp, *power], by_rows=by_rows), size)
        conic = sp.vstack([to_lorentz(soc, size), others], format="csr")
        cone_offset = conic @ np.where(np.isfinite(lower), lower, 0.0)
        # s = pick·v + b
        pick = [selector(equal, size), selector(above, size), -selector(below, size), conic]
        self.pick = sp.vstack(pick, format="csr")
        self.A = compressed_columns(-self.pick @ stacked.matrix)
        self.b = np.concatenate([-lower[equal], -lower[above], upper[below], -cone_offset])
        self.P = upper_triangle(problem)
        self.c = sense(problem) * problem.c
        self.zero = len(equal)
        self.nonneg = len(above) + len(below)
        self.soc = [cone.size for cone in soc]
        self.psd = [cone.order for cone in psd]
        self.exp = len(exp)
        self.power = [cone.alpha for cone in power]
        self.problem = problem

    def answer(self, status: Status, x: Any, duals: Any, iterations: int, message: str) -> Answer:
        multipliers = self.pick.T @ np.asarray(duals, dtype=np.float64)
        return split_answer(self.problem, status, np.asarray(x), multipliers, iterations, message)
