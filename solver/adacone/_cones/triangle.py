"""Symmetric matrices as packed vectors, and the products that give one."""

import math

import numpy as np
import scipy.sparse as sp

from adacone._devices.arrays import Vector

#: A product whose result is symmetric is made in strips of this many rows, each from the diagonal on.
STRIP = 64
#: A matrix with less than this share of nonzeros is multiplied faster as a sparse one.
SPARSE_SHARE = 0.04


class Triangle:
    """The packing of symmetric matrices of one order. It keeps inner products, and acts on the last axes."""

    def __init__(self, order: int) -> None:
        self.order, self.size = order, order * (order + 1) // 2
        lines = np.arange(order)
        upper = lines[:, None] <= lines
        #: The place of each packed entry in the matrix, and the factor that it carries.
        self._flat, self.columns = np.flatnonzero(upper), np.repeat(lines, order - lines)
        self.rows, self.diagonal = self._flat - order * self.columns, lines * (2 * order - lines + 1) // 2
        self.factors: Vector = np.full(self.size, math.sqrt(2))
        self.factors[self.diagonal], starts = 1.0, self.diagonal - lines
        self._places = np.where(upper, starts[:, None] + lines, starts + lines[:, None])

    def unpack(self, packed: Vector) -> Vector:
        """The matrices."""
        return (packed / self.factors).take(self._places, axis=-1)

    def pack(self, matrices: Vector) -> Vector:
        """The packed entries of symmetric matrices. It reads only their upper triangles."""
        return matrices.reshape(*matrices.shape[:-2], -1).take(self._flat, axis=-1) * self.factors

    def product(self, left: Vector, right: Vector) -> Vector:
        """A product that is known to be symmetric, packed."""
        if self.order < 1.5 * STRIP:
            return self.pack(left @ right)
        upper = np.empty(np.broadcast_shapes(left.shape, right.shape))
        for at in range(0, self.order, STRIP):
            np.matmul(left[..., at : at + STRIP, :], right[..., at:], out=upper[..., at : at + STRIP, at:])
        return self.pack(upper)

    def congruence(self, factors: Vector, packed: Vector) -> Vector:
        """FVFᵀ."""
        if self.order < 2 * STRIP or np.count_nonzero(packed) > SPARSE_SHARE * packed.size:
            return self.product(factors, self.unpack(packed) @ factors.mT)
        matrices = self.unpack(packed).reshape(-1, self.order, self.order)
        stack = np.broadcast_to(factors, packed.shape[:-1] + factors.shape[-2:]).reshape(matrices.shape)
        halves = [_sparse(matrix) @ factor.T for matrix, factor in zip(matrices, stack, strict=True)]
        return self.product(stack, np.array(halves)).reshape(packed.shape)


def _sparse(matrix: Vector) -> sp.csr_array:
    """SciPy's own conversion takes several times as long."""
    order, flat = len(matrix), np.flatnonzero(matrix != 0)
    starts = np.searchsorted(flat, order * np.arange(order + 1))
    return sp.csr_array((matrix.take(flat), flat % order, starts), matrix.shape)
