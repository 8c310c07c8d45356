"""A cone's row with one entry, on a free variable, takes that variable's place.

Modelling tools put every cone on rows. This step saves a row and a slack variable for each such entry.
"""

import numpy as np
import scipy.sparse as sp

from adacone._cones import Domain
from adacone._devices import HOST
from adacone._devices.arrays import Indices, Matrix, Vector, row_indices
from adacone._prepare.presolve import ACCUMULATED
from adacone._prepare.step import Step
from adacone._problem.model import Model, Triple


def absorb_cone_rows(model: Model) -> "ConeRows | None":
    """The step, if a sparse model has such a row."""
    A, (m, n), domain = model.A, model.A.shape, model.domain
    if isinstance(A, np.ndarray) or not domain.cones.count:
        return None
    conic = domain.cones.mask(n + m)
    free = (np.isinf(domain.lower) & np.isinf(domain.upper) & ~conic)[:n]
    rows = np.flatnonzero(conic[n:] & (np.diff(A.indptr) == 1))
    at = A.indptr[rows]
    rows = rows[free[A.indices[at]] & (A.data[at] != 0)]
    columns, first = np.unique(A.indices[A.indptr[rows]], return_index=True)
    return ConeRows(model, rows[first], columns) if len(rows) else None


class ConeRows(Step):
    """The new variables are (x − shift) / stretch."""

    def __init__(self, given: Model, rows: Indices, columns: Indices) -> None:
        A, (m, n), domain = given.A, given.A.shape, given.domain
        assert not isinstance(A, np.ndarray)
        self._rows, self._columns, at = rows, columns, A.indptr[rows]
        self._shift, self._stretch = shift, stretch = np.zeros(n), np.ones(n)
        shift[columns], stretch[columns] = given.apex[rows] / A.data[at], 1 / A.data[at]
        stays, entry_stays = np.ones(n + m, bool), np.ones(len(A.data), bool)
        stays[n + rows] = entry_stays[at] = False
        self._kept = kept = stays[n:]
        place = np.cumsum(stays) - 1
        place[n + rows] = columns

        indices, starts = A.indices[entry_stays], np.append(0, np.cumsum(np.diff(A.indptr)[kept]))
        moved, conic = HOST.multiply(A, shift), domain.cones.mask(n + m)[n:]
        gradient = given.gradient(shift)
        self.structure = rows, columns, stretch
        self.model = Model(
            sp.csr_array((A.data[entry_stays] * stretch[indices], indices, starts), shape=(m - len(rows), n)),
            gradient * stretch,
            _less(given.apex, moved * conic)[kept],
            Domain(
                np.concatenate([domain.lower[:n], _less(domain.lower[n:], moved)[kept]]),
                np.concatenate([domain.upper[:n], _less(domain.upper[n:], moved)[kept]]),
                domain.cones.relocated(lambda members: place[members]),
            ),
            given.constant + HOST.dot(given.c + gradient, shift) / 2,
            given.sign,
            self._stretched(given.P),
        )

    def _stretched(self, P: Matrix | None) -> Matrix | None:
        stretch = self._stretch
        if P is None or (stretch == 1).all():
            return P
        if isinstance(P, np.ndarray):
            return stretch[:, None] * P * stretch
        entries = P.data * stretch[row_indices(P)] * stretch[P.indices]
        stretched: Matrix = sp.csr_array((entries, P.indices, P.indptr), shape=P.shape)
        return stretched

    def forward(self, point: Triple) -> Triple:
        z = point.z.copy()
        z[self._columns] = point.y[self._rows]
        return Triple((point.x - self._shift) / self._stretch, point.y[self._kept], z)

    def back(self, point: Triple, *, ray: bool = False) -> Triple:
        y, z = np.zeros(len(self._kept)), point.z.copy()
        y[self._kept], y[self._rows], z[self._columns] = point.y, point.z[self._columns], 0.0
        return Triple(point.x * self._stretch + (0.0 if ray else self._shift), y, z)


def _less(sides: Vector, moved: Vector) -> Vector:
    """The difference, or 0 where that is only rounding error."""
    difference = sides - moved
    return np.where(np.abs(difference) <= ACCUMULATED * np.abs(moved), 0.0, difference)
