"""From the data that CVXPY compiles to a `Problem`."""

from collections.abc import Collection
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone._devices.arrays import Indices
from adacone._interfaces.session import Session
from adacone._problem import NO_BOUND, AnyCone, Cone, ExpCone, PowerCone, Problem, PsdCone
from adacone._problem.readonly import with_values
from adacone._problem.revision import revised


class _ConvexProblem(Problem):
    """CVXPY has found the problem convex by its own rules, or the user has said so with `psd_wrap`."""

    _repairs = True


def problem_of(data: dict[str, Any]) -> Problem:
    """CVXPY's b − Ax ∈ K as rows −Ax ≥ −b, whose multipliers have CVXPY's signs."""
    dims, sides, P = data["dims"], -data["b"], data.get("P")
    cones: list[AnyCone] = []
    start = dims.zero + dims.nonneg
    kinds = (Cone, dims.soc), (PsdCone, dims.psd), (ExpCone, [False] * dims.exp), (PowerCone, dims.p3d)
    for kind, parameters in kinds:
        for parameter in parameters:
            cones.append(kind(start, parameter))
            start += cones[-1].size
    return _ConvexProblem.general(
        -data["A"],
        data["c"],
        P=None if P is None else (P + P.T) / 2,
        row_lower=sides,
        row_upper=np.where(np.arange(len(sides)) < dims.zero, sides, np.inf),
        row_cones=cones,
        offset=data["offset"],
    )


class CvxpySession(Session):
    """It serves one compiled problem, whose cones stay as they are."""

    #: Where CVXPY's A, which it stores by columns, has the entries of ours.
    _by_rows: Indices | None = None

    def problem_for(self, data: dict[str, Any]) -> Problem:
        """The problem for CVXPY's data. Only what has changed since the last one is checked again."""
        if not abs(data["b"]).max(initial=0) < NO_BOUND:  # some row has lost its bound
            return problem_of(data)
        matrices = {name: data[name].tocsc() for name in ("A", "P") if data.get(name) is not None}

        def build() -> Problem:
            self._by_rows = None
            return problem_of(data)

        def revise(old: Problem, new: Collection[str]) -> Problem:
            A = self._negated(matrices["A"], old) if "A" in new else None
            P = (matrices["P"] + matrices["P"].T) / 2 if "P" in new else None
            return revised(old, b=-data["b"], c=data["c"], A=A, P=P, offset=data["offset"])

        return self.problem(matrices, build, revise)

    def _negated(self, A: Any, old: Problem) -> Any:
        """−A. If each of its entries is nonzero and finite, as in the old problem, it needs no conversion."""
        if A.nnz != old.A.nnz or not (A.data.all() and np.isfinite(A.data).all() and A.has_canonical_format):
            return -A
        if self._by_rows is None:
            self._by_rows = sp.csc_array((np.arange(A.nnz), A.indices, A.indptr), A.shape).tocsr().data
        return with_values(old.A, -A.data.take(self._by_rows))
