"""An SDP in the form that solvers of SDPs want, with as few constraints as it can have."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from adacone import Problem, PsdCone, Status
from adacone_bench.solvers._forms import Indices, SlackForm, Vector, cone_entries, selector
from adacone_bench.solvers.base import Answer


class Places(NamedTuple):
    """Where each entry of a `BlockForm`'s variable stands in a block-diagonal matrix, with row ≤ column."""

    block: Indices
    """0 for the scalars, which form a diagonal block, and from 1 on for the matrices."""
    row: Indices
    column: Indices
    weight: Vector
    """The packed entry over the matrix's: √2 off the diagonal."""


def is_pure_sdp(problem: Problem) -> bool:
    cones = (*problem.cones, *problem.row_cones)
    return problem.P is None and bool(cones) and all(isinstance(cone, PsdCone) for cone in cones)


class BlockForm:
    """min cᵀw with Aw = b. The variable w is `free` scalars, `nonneg` scalars, and packed matrices ⪰ 0.

    An iteration factors a matrix with one row for each constraint. So this is the problem's dual where that
    has fewer, as it does for a matrix inequality. With `split`, a free scalar is the difference of two
    nonnegative ones.
    """

    def __init__(self, problem: Problem, split: bool = True) -> None:
        self.problem, n = problem, problem.shape[1]
        # For the problem itself, one bound of each variable becomes the sign of an entry of w.
        scalar = np.ones(n, dtype=bool)
        scalar[in_cones := cone_entries(problem.cones)] = False
        above, below = np.isfinite(problem.lower), np.isfinite(problem.upper)
        rest = SlackForm(
            Problem.general(
                problem.A,
                problem.c,
                row_lower=problem.row_lower,
                row_upper=problem.row_upper,
                upper=np.where(above, problem.upper, np.inf),
                row_cones=problem.row_cones,
                maximize=problem.maximize,
            )
        )
        self.is_dual = not 0 < len(rest.b) <= n
        if self.is_dual:
            form = self.slack = SlackForm(problem)
            self.A, self.b, self.c = sp.csr_array(form.A.T), -form.c, form.b
            self.free, self.nonneg, self.orders = form.zero, form.nonneg, form.psd
        else:
            self.slack = rest
            free, signed = np.flatnonzero(scalar & ~above & ~below), np.flatnonzero(above | below)
            signs = sp.diags_array(np.where(below & ~above, -1.0, 1.0))
            own = signs @ selector(np.concatenate([free, signed, in_cones]), n).T
            slacks = selector(np.arange(rest.zero, len(rest.b)), len(rest.b)).T
            # Scalars come before matrices, in x and in the slacks alike.
            matrix = np.r_[np.arange(n) >= n - len(in_cones), np.arange(slacks.shape[1]) >= rest.nonneg]
            order = np.argsort(matrix, kind="stable")
            self.to_x = sp.hstack([own, sp.csr_array((n, slacks.shape[1]))], format="csc")[:, order]
            self.shift = np.where(above, problem.lower, np.where(below, problem.upper, 0.0))
            self.A = sp.csr_array(sp.hstack([rest.A @ own, slacks], format="csc")[:, order])
            self.b, self.c = rest.b - rest.A @ self.shift, self.to_x.T @ rest.c
            self.free, self.nonneg = len(free), len(signed) + rest.nonneg
            self.orders = [cone.order for cone in problem.cones if isinstance(cone, PsdCone)] + rest.psd
        self.join = sp.eye_array(len(self.c), format="csr")
        if split:
            self.join = sp.hstack([-self.join[:, : self.free], self.join], format="csr")
            self.A, self.c = sp.csr_array(self.A @ self.join), self.join.T @ self.c
            self.free, self.nonneg = 0, self.nonneg + 2 * self.free

    def places(self) -> Places:
        scalars = np.arange(self.free + self.nonneg)
        pairs = [(scalars, scalars), *map(np.triu_indices, self.orders)]
        row, column = (np.concatenate(parts) for parts in zip(*pairs, strict=True))
        block = np.repeat(np.arange(len(pairs)), [len(rows) for rows, _ in pairs])
        return Places(block, row, column, np.where(row == column, 1.0, np.sqrt(2)))

    def answer(
        self, status: Status, w: NDArray[Any], y: NDArray[Any], iterations: int, message: str
    ) -> Answer:
        """From this form's own status and solution, where c − Aᵀy lies in the cone."""
        w, swap = self.join @ w, {Status.infeasible: Status.infeasible_or_unbounded}
        if self.is_dual:
            swap |= {second: first for first, second in swap.items()}
            return self.slack.answer(swap.get(status, status), y, w, iterations, message)
        x = self.to_x @ w + (0 if status is Status.infeasible_or_unbounded else self.shift)
        # The variables' own bounds and cones are not among the rows, so z is left for the verifier to infer.
        return replace(self.slack.answer(status, x, -y, iterations, message), z=None)
