"""The form that the loop solves: its vectors, and its matrix."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import scipy.sparse as sp

from adacone._cones import Domain
from adacone._devices import HOST, Device
from adacone._devices.arrays import Indices, Matrix, Vector, row_indices


@dataclass(frozen=True)
class StandardForm:
    """Minimise ½xᵀPx + cᵀx subject to Ax = b and x in the domain. A `ScaledMatrix` holds A and P."""

    b: Vector
    c: Vector
    domain: Domain
    #: What one unit of each variable, of its multiplier and of each row is before the scaling.
    units: Vector
    dual_units: Vector
    row_units: Vector
    #: The typical size of an entry of x and of z, going by the data.
    typical: tuple[float, float]
    #: For each variable, the size that the data suggests for the objective's gradient.
    gradient_sizes: Vector
    #: The form's P is the matrix's, with its rows and its columns multiplied by this. None if it is linear.
    curvature: Vector | None = None
    device: Device = HOST

    @cached_property
    def sizes(self) -> tuple[float, float]:
        """The norms of x and of z that the data suggests."""
        norm = self.device.norm
        return math.hypot(norm(self.b), norm(self.domain.origin)), norm(self.gradient_sizes)

    def moved(self, device: Device) -> Self:
        """This host form on `device`."""
        if device is HOST:
            return self
        up, domain = device.upload, self.domain
        arrays: dict[str, Any] = {
            name: up(value) for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        moved = Domain(up(domain.lower), up(domain.upper), domain.cones.moved(device))
        return replace(self, **arrays, domain=moved, device=device)


class ScaledMatrix:
    """[R·core·C, −E], kept as the unscaled core and its factors so that a large core needs no copy.

    R and C are diagonal, with the entries `rows` and `columns`. E has a unit column for each of `slack_rows`.
    `P` is the unscaled matrix of the objective, if there is one; it has nothing on the slacks.
    """

    def __init__(
        self,
        core: Matrix,
        rows: Vector,
        columns: Vector,
        slack_rows: Indices,
        P: Matrix | None = None,
        device: Device = HOST,
    ) -> None:
        self.device, self.dense = device, isinstance(core, np.ndarray)
        self.core: Matrix = device.upload(core) if isinstance(core, np.ndarray) else core
        self.P = device.upload(P) if isinstance(P, np.ndarray) else P
        self.rows, self.columns = device.upload(rows), device.upload(columns)
        self.slack_rows, self.host_slack_rows = device.upload(slack_rows), slack_rows
        #: The number of variables, without the slacks.
        self.width = len(columns)
        self.shape = len(rows), len(columns) + len(slack_rows)

    @property
    def dense_core(self) -> Vector:
        """The core of a matrix that is `dense`."""
        assert self.dense
        return self.core  # type: ignore[return-value]

    def densified(self, device: Device) -> Self:
        """This host matrix with a dense core, on `device`."""
        core = self.core if isinstance(self.core, np.ndarray) else self.core.toarray()
        P = self.P
        if not (P is None or isinstance(P, np.ndarray)) and (
            device is not HOST or 10 * P.nnz > self.width**2
        ):
            P = P.toarray()
        return type(self)(core, self.rows, self.columns, self.slack_rows, P, device)

    def explicit(self) -> Matrix:
        """This host matrix written out. It is dense if the core is and there are no slacks."""
        if self.dense and not len(self.slack_rows):
            return self.rows[:, None] * self.dense_core * self.columns
        core, slacks = sp.csr_array(self.core), self.slack_rows
        values = self.rows[row_indices(core)] * core.data * self.columns[core.indices]
        ends = core.indptr[slacks + 1]
        starts = core.indptr + np.searchsorted(slacks, np.arange(len(core.indptr)))
        columns = np.insert(core.indices, ends, self.width + np.arange(len(slacks)))
        whole = sp.csr_array((np.insert(values, ends, -1.0), columns, starts), self.shape)
        whole.eliminate_zeros()
        return cast(Matrix, whole)

    def times(self, x: Vector) -> Vector:
        """Ax."""
        product = self.rows * self.device.multiply(self.core, self.columns * x[: self.width])
        if self.slack_rows.size:
            product[self.slack_rows] -= x[self.width :]
        return product

    def transpose_times(self, y: Vector) -> Vector:
        """Aᵀy."""
        product = self.columns * self.device.multiply(self.core, self.rows * y, True)
        if self.slack_rows.size:
            return self.device.xp.concatenate([product, -y[self.slack_rows]])
        return product

    def gradient(self, form: StandardForm, x: Vector) -> Vector:
        """c + Px."""
        if self.P is None or form.curvature is None:
            return form.c
        gradient = form.c.copy()
        gradient[: self.width] += form.curvature * self.device.multiply_symmetric(
            self.P, form.curvature * x[: self.width]
        )
        return gradient

    def hessian_diagonal(self, form: StandardForm) -> Vector:
        """The diagonal of the form's P."""
        diagonal = self.device.xp.zeros(self.shape[1])
        if self.P is not None and form.curvature is not None:
            diagonal[: self.width] = self.P.diagonal() * form.curvature**2
        return diagonal
