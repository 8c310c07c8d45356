"""What a quadratic objective adds to the two dense forms."""

from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet, Scaling
from adacone._devices.arrays import Floats, Indices, Mask, Matrix, Vector, row_counts
from adacone._engine.terms import FLOP, SHIFTS, WORD
from adacone._iterate.linear import Cost
from adacone._linear.dense.gram import Gram
from adacone._linear.dense.null_basis import NullBasis
from adacone._linear.dense.weighted_gram import regularised_cholesky
from adacone._problem.standard import ScaledMatrix

#: A dense P is multiplied in about this many bands of columns, each at least this wide.
BANDS, LEAST_BAND = 16, 192


def coupled_variables(P: Matrix, cones: ConeSet, size: int) -> Mask:
    """The variables on which P + W⁻¹ has to be factored: where P is not diagonal, or meets the cones."""
    counts = row_counts(P, 2)
    coupled, curved = np.zeros((2, size), bool)
    coupled[: len(counts)], curved[: len(counts)] = counts > (P.diagonal() != 0), counts > 0
    coupled[cones.members] = curved[cones.members].any()
    return coupled


def _block(P: Any, rows: Indices, columns: Indices) -> Vector:
    """A block of P, as a new dense matrix."""
    return cast(Vector, P[rows][:, columns].toarray() if sp.issparse(P) else P[rows[:, None], columns])


class QuadraticGram(Gram):
    """The Gram form with (P + W⁻¹)⁻¹ in place of W."""

    @staticmethod
    def extra_cost(cost: Cost, m: int, coupled: int) -> Cost:
        """The Gram form's cost, with that of factoring P + W⁻¹ on so many variables."""
        factor = coupled**2 * ((coupled / 3 + m) * FLOP + 4 * WORD)
        return cost.plus(Cost(0.0, factor, 2.5 * coupled**2 * WORD, 16.0 * coupled * (coupled + m)))

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, cost: Cost, coupled: Mask) -> None:
        super().__init__(matrix, cones, cost, exact=False)
        up, xp, n = self.device.upload, self.device.xp, matrix.width
        which = np.flatnonzero(coupled)
        own, slacks = up(which[which < n]), which[which >= n] - n
        self._own, self._coupled, self._free = own, up(which), up(1.0 - coupled)
        #: The place of each coupled variable among them.
        self._place: Indices = up(np.cumsum(coupled) - 1)
        self._cones_coupled = bool(coupled[cones.members].any())
        self._block = _block(matrix.P, own, own)
        #: The coupled variables' columns of A, without the row factors, as rows.
        self._columns = xp.zeros((len(which), len(matrix.rows)), order="F")
        self._columns[: len(own)] = matrix.dense_core.T[own] * matrix.columns[own, None]
        rows = up(matrix.host_slack_rows[slacks])
        self._columns[up(len(own) + np.arange(len(slacks))), rows] = -1 / matrix.rows[rows]

    def factor(self, scaling: Scaling, shares: tuple[float, ...] = ()) -> None:
        device, diagonal = self.device, self.matrix.hessian_diagonal(self.form)
        #: The share of W that is left where P is diagonal.
        self._share = self._free / (1 + diagonal * scaling.diagonal(2))
        self._inner = regularised_cholesky(device, lambda: self._coupled_block(scaling), SHIFTS[1:], 0.0)
        super().factor(scaling, shares)

    def _coupled_block(self, scaling: Scaling) -> Floats:
        xp, count, curvature = self.device.xp, len(self._own), self.form.curvature
        assert curvature is not None
        block, at = xp.zeros((len(self._coupled),) * 2, order="F"), xp.arange(len(self._coupled))
        block[:count, :count] = self._block.T * curvature[self._own] * curvature[self._own, None]
        plain = scaling.diagonal(-2).copy()
        for metric in scaling.metrics if self._cones_coupled else ():
            members = metric.family.members
            for which, local in metric.family.by_size():
                place, weights = self._place[members[local]], plain[members[local]]
                blocks = metric.blocks(which, local, -2) * weights[:, :, None]
                block[place[:, :, None], place[:, None, :]] += blocks
            plain[members] *= 0.0
        block[at, at] += plain[self._coupled]
        return block

    def _build(self) -> Floats:
        weights = self.scaling.scale * self.device.xp.sqrt(self._share) * self._units
        gram = self._gram.build(self.scaling, 1, weights, np.float64)
        self.device.add_gram(gram, self.device.whiten(self._inner, self._columns))
        return gram

    def _weights(self) -> float:
        return 1.0

    def _shape(self, v: Vector) -> Vector:
        weighed = self.scaling.apply(v, 2) * self._share
        weighed[self._coupled] = self.device.cholesky_solve(self._inner, v[self._coupled])
        return weighed


class ReducedHessian:
    """ZᵀPZ for a null-space basis Z. It is formed again only if P's scaling changes by more than a factor."""

    def __init__(self, matrix: ScaledMatrix, basis: NullBasis) -> None:
        self._matrix, self._basis = matrix, basis
        self._known: tuple[Vector, Vector] | None = None

    def under(self, curvature: Vector) -> Vector:
        """The matrix for P scaled by `curvature` on both sides, in float64 and in Fortran order."""
        device = self._matrix.device
        if self._known:
            old, reduced = self._known
            factor = device.norm(curvature) / device.norm(old)
            if device.norm(curvature - factor * old) <= 1e-14 * device.norm(curvature):
                return reduced if factor == 1 else (reduced.T * factor**2).T
        self._known = None
        # Z is T on the basic variables and I on the others, so ZᵀPZ is Tᵀ(P₁₁T/2 + P₁₂) + P₂₂/2 plus its
        # transpose. P has nothing on the slacks, which are the last of the basic variables.
        basis, width = self._basis, len(curvature)
        basic, nonbasic = basis.basic[: int((basis.host_basic < width).sum())], basis.nonbasic
        T = basis.tableau[: len(basic)] * curvature[basic, None]
        image = _block(self._matrix.P, basic, nonbasic)
        image *= curvature[nonbasic]
        self._add_half_product(image, basic, T)
        half = _block(self._matrix.P, nonbasic, nonbasic)
        half *= curvature[nonbasic] / 2
        half *= curvature[nonbasic, None]
        device.add_product(half, T.T, image)
        del T, image
        self._known = curvature, (half + half.T).T
        return self._known[1]

    def _add_half_product(self, out: Vector, at: Indices, T: Vector) -> None:
        """out += HT, where H + Hᵀ is P's block on `at`. A block triangle for H takes half the flops."""
        P: Any = self._matrix.P
        if sp.issparse(P):
            out += P[at][:, at] @ T / 2
            return
        for first in range(0, len(at), step := max(len(at) // BANDS, LEAST_BAND)):
            band = _block(P, at[first:], at[first : first + step])
            band[:step] *= 0.5
            self._matrix.device.add_product(out[first:], band, T[first : first + step])
