"""The step in the row space. It suits matrices with fewer than half as many rows as variables.

It mirrors the step in the null space, with x and z, u and v, and W and W⁻¹ exchanged. With the symbols of
`tableau.py`:

    (RWRᵀ)w = R(x − u − W(v − z)),    v += Rᵀw,    Δx = W(z − v).
"""

from adacone._devices.arrays import Floats, Indices, Vector
from adacone._iterate.iteration import Iterate
from adacone._linear.dense.tableau import Anchor, TableauSolver


def _right_side(
    x: Vector, u: Vector, offset: Vector, weights: Vector, mu: float, order: Indices, kind: type
) -> Floats:
    return ((x - u + offset * weights) / mu)[order].astype(kind, copy=False)


def _moved(v: Vector, offset: Vector, ordered: Floats, place: Indices, weights: Vector) -> tuple[Vector, ...]:
    """The new v, and Δx but for the cones' shapes."""
    move = ordered[place].astype(float, copy=False)
    return v + move, (offset - move) * weights


class RowSpace(TableauSolver):
    """The Gram form of a linear objective, on R in place of A. It serves only splitting."""

    name, power = "gram", 1

    def step(self, x: Vector, y: Anchor, z: Vector) -> tuple[Vector, Anchor]:
        device, basis, scaling = self.device, self._basis, self.scaling
        v = y.v if y.moving_v is None else y.moving_v
        offset, weights = z - v, scaling.diagonal(2)
        terms = x, y.u, scaling.shape(offset, 2), weights, scaling.mu
        # One vector, with the basic variables first, holds the right-hand side and then Rᵀw.
        ordered = device.fused(_right_side, *terms, basis.order, self._dtype.type)
        w, nonbasic = ordered[: len(basis.basic)], ordered[len(basis.basic) :]
        device.add_matvec(w, basis.tableau, nonbasic, -1.0)
        device.solve_in_place(self._factor, w)
        device.add_matvec(nonbasic, basis.tableau.T, w, -1.0, keep=0.0)
        y.moving_v, dx = device.fused(_moved, v, offset, ordered, basis.place, weights)
        return scaling.shape(dx, 2), y

    def _last_pair(self, current: Iterate) -> tuple[Vector, Vector]:
        return current.u, current.y.moving_v

    def _mended(self, anchor: Anchor, u: Vector, v: Vector, exact_v: Vector) -> tuple[Vector, Vector]:
        """u's basic entries follow from the others. The next steps start from that u."""
        mended = u.copy()
        mended[self._basis.basic] -= self._basis.row_times(u - anchor.u)
        anchor.u = mended
        return mended, v
