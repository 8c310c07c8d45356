"""The dual of a model, and whether it is the cheaper one to solve.

Let each variable and each row be free, fixed, bounded on one side or in a cone. With l for the variables'
bounds and b for the rows' bounds and offsets, the dual is

    maximise (b − Al)ᵀy + cᵀl   subject to   y and c − Aᵀy being multipliers of the rows and of the variables.

Its variables are y, and the multipliers of its rows are x − l.
"""

import numpy as np
import scipy.sparse as sp

from adacone._cones import Domain
from adacone._devices import HOST
from adacone._engine.matrix import matrix_of
from adacone._engine.terms import DENSE_SHARE, DISTANT, MAGNITUDE
from adacone._linear.choose import LinearOptions, dense_candidates
from adacone._prepare.step import PresolveMap
from adacone._problem.model import ArrayModel, Triple

#: The dual must be predicted to cost less than this share of the primal.
WORTHWHILE = 0.8
#: A matrix with fewer entries than this may be copied freely.
SMALL = 500_000


def dualise(model: ArrayModel, is_asked: bool, needs: LinearOptions) -> "Dual | None":
    """The step, if the dual is asked for or is clearly cheaper."""
    if not (is_asked or _is_cheaper(model, needs)):
        return None
    if (obstacle := _obstacle(model)) and is_asked:
        raise ValueError(f'form="dual" does not take a problem with {obstacle}')
    return None if obstacle else Dual(model)


def _obstacle(model: ArrayModel) -> str:
    domain = model.domain
    if model.P is not None:
        return "a quadratic objective"
    if (np.isfinite(domain.lower) & np.isfinite(domain.upper) & (domain.lower < domain.upper)).any():
        return "a variable or a row that has two bounds"
    return next((f"{family.name} cones" for family in domain.cones.families if not family.is_symmetric), "")


def _is_cheaper(model: ArrayModel, needs: LinearOptions) -> bool:
    """Compare the dense linear solvers' costs. Presolve removes a sparse A's rows with one entry."""
    A, (m, n), domain = model.A, model.A.shape, model.domain
    if model.P is not None:
        return False
    free, equal = np.isinf(domain.lower) & np.isinf(domain.upper), domain.lower == domain.upper
    free[domain.cones.members] = False
    kept = ~free[n:]
    if not isinstance(A, np.ndarray):
        entries = np.diff(A.indptr)
        kept &= entries > 1
        if entries[kept].sum() <= DENSE_SHARE * kept.sum() * n:
            return False
    primal = dense_candidates((int(kept.sum()), n), int((kept & ~equal[n:]).sum()), needs)
    dual = dense_candidates((n, m), n - int(free[:n].sum()), needs)
    if not (primal and dual):
        return False
    ours, theirs = (
        min(candidates, key=lambda candidate: candidate.cost.total).cost for candidates in (primal, dual)
    )
    # The dual needs a copy of A, which must not raise the peak memory of a large dense solve.
    lean = not isinstance(A, np.ndarray) or m * n < SMALL or theirs.memory + A.nbytes <= ours.memory
    return theirs.total < WORTHWHILE * ours.total and lean and not _has_distant_bound(model)


def _has_distant_bound(model: ArrayModel) -> bool:
    m, n = model.A.shape
    sizes = np.ones(n + m)
    matrix_of(model.A, 0.0).row_sums(MAGNITUDE, sizes[:n], sizes[n:])
    bounds = model.domain.finite[0] + np.concatenate([np.zeros(n), model.offset])
    distances = np.abs(bounds[sizes > 0] / sizes[sizes > 0])
    distances = distances[distances > 0]
    return bool(len(distances) and distances.max() > DISTANT * np.quantile(distances, 0.25))


class Dual(PresolveMap):
    """The dual as a minimisation, whose rows are −Aᵀy."""

    def __init__(self, primal: ArrayModel) -> None:
        self._primal, (m, n), domain = primal, primal.A.shape, primal.domain
        bounds, conic = domain.finite[0], domain.cones.mask(n + m)
        self._shift, self._conic = bounds[:n], conic[:n]
        lower, upper = domain.dual_bounds
        lower, upper = np.where(conic, -np.inf, lower), np.where(conic, np.inf, upper)
        A = -primal.A.T if isinstance(primal.A, np.ndarray) else sp.csr_array(-primal.A.T)
        c = HOST.multiply(primal.A, self._shift) - bounds[n:] - primal.offset
        lower, upper = (np.concatenate([side[n:], side[:n] - primal.c]) for side in (lower, upper))
        dual = Domain(lower, upper, domain.cones.relocated(lambda members: (members + m) % (n + m)))
        constant = -primal.constant - HOST.dot(primal.c, self._shift)
        self.model = ArrayModel(A, c, np.where(self._conic, -primal.c, 0.0), dual, constant, -primal.sign)

    def forward(self, point: Triple) -> Triple:
        x = point.x - self._shift
        return Triple(point.y, x, self.model.c + HOST.multiply(self._primal.A, x))

    def back(self, point: Triple, *, ray: bool = False) -> Triple:
        y, x = point.x, point.y
        z = -HOST.multiply(self._primal.A, y, transpose=True)
        if ray:
            return Triple(x, y, z)
        # A variable that is off its bound has no multiplier, where the product leaves rounding error.
        fixed = self._primal.columns.lower == self._primal.columns.upper
        return Triple(x + self._shift, y, (z + self._primal.c) * (self._conic | fixed | (x == 0)))
