"""The form that the loop solves: its vectors, and its matrix."""

import copy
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
class ArrayForm:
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
        arrays: dict[str, Any] = {name: up(v) for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        moved = Domain(up(domain.lower), up(domain.upper), domain.cones.moved(device))
        return replace(self, **arrays, domain=moved, device=device)


class ScaledMatrix:
    """[R·core·C, −E], kept as the unscaled core and its factors so that a large core needs no copy.

    R and C are diagonal, with the entries `rows` and `columns`. E has a unit column for each of `slack_rows`.
    `P` is the unscaled matrix of the objective, if there is one; it has nothing on the slacks.
    """

    def __init__(self, core: Matrix, rows: Vector, columns: Vector, slacks: Indices, P: Any) -> None:
        self.device: Device = HOST
        self.core, self.P, self.dense = core, P, isinstance(core, np.ndarray)
        self.rows, self.columns, self.slack_rows, self.host_slack_rows = rows, columns, slacks, slacks
        #: The number of variables without the slacks, and the shape with them.
        self.width, self.shape = len(columns), (len(rows), len(columns) + len(slacks))

    @property
    def dense_core(self) -> Vector:
        """The core of a matrix that is `dense`."""
        assert self.dense
        return self.core  # type: ignore[return-value]

    def densified(self, device: Device) -> Self:
        """This host matrix with a dense core, on `device`."""
        other = copy.copy(self)
        other.core = self.core if isinstance(self.core, np.ndarray) else self.core.toarray()
        if sp.issparse(self.P) and (device is not HOST or 10 * self.P.nnz > self.width**2):
            other.P = self.P.toarray()
        for name in ("core", "P", "rows", "columns", "slack_rows"):
            if isinstance(array := getattr(other, name), np.ndarray):
                setattr(other, name, device.upload(array))
        other.device, other.dense = device, True
        return other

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

    def gradient(self, form: ArrayForm, x: Vector) -> Vector:
        """c + Px."""
        if self.P is None or form.curvature is None:
            return form.c
        gradient, scaled = form.c.copy(), form.curvature * x[: self.width]
        gradient[: self.width] += form.curvature * self.device.multiply_symmetric(self.P, scaled)
        return gradient

    def hessian_diagonal(self, form: ArrayForm) -> Vector:
        """The diagonal of the form's P."""
        diagonal = self.device.xp.zeros(self.shape[1])
        if self.P is not None and form.curvature is not None:
            diagonal[: self.width] = self.P.diagonal() * form.curvature**2
        return diagonal
