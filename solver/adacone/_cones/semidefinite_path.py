"""A pair of positive definite matrices X and Z, as the central path sees them.

Nesterov and Todd's scaling is a G for which G⁻¹XG⁻ᵀ and GᵀZG are one diagonal matrix Λ. With X = LLᵀ and
LᵀZL = VΛ²Vᵀ, that is G = LVΛ^(−1/2). This O is not symmetric, so only the linear solver `schur` takes it.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
import scipy.linalg as la

from adacone._cones.base import InteriorPair, Outside
from adacone._devices.arrays import Floats, Mask, Vector
from adacone._devices.stopwatch import check_deadline

if TYPE_CHECKING:
    from adacone._cones.semidefinite import Semidefinite

#: From this order on, the least eigenvalue comes from at most so many steps of Lanczos's method.
LANCZOS_ORDER, LANCZOS_STEPS = 100, 24


class MatrixPair(InteriorPair):
    """The lists have an entry for each batch of the family."""

    metric = None

    def __init__(self, family: "Semidefinite", x: Vector, z: Vector) -> None:
        self._family, self.point = family, np.zeros(len(x))
        self._values: list[Vector] = []
        self._parts: list[tuple[Floats, ...]] = []
        for triangle, _, local in family.batches:
            try:
                with family.threads():
                    lower = np.linalg.cholesky(triangle.unpack(x[local]))
                    half = triangle.unpack(z[local]) @ lower
                    check_deadline()
                    squares, vectors = np.linalg.eigh(lower.mT @ half)
            except la.LinAlgError:
                raise Outside from None
            if not squares.min() > 0:
                raise Outside
            self._values.append(np.sqrt(squares))
            self._parts.append((lower, half, vectors))
            self.point[local[:, triangle.diagonal]] = self._values[-1]

    def factors(self, batch: int, inverse: Mask) -> Vector:
        """G for each cone of a batch, but G⁻ᵀ = ZGΛ⁻¹ for those that `inverse` marks."""
        (lower, half, vectors), values, marked = (
            self._parts[batch],
            self._values[batch],
            inverse[:, None, None],
        )
        left = half if inverse.all() else np.where(marked, half, lower) if inverse.any() else lower
        factors: Vector = left @ (vectors * values[:, None] ** np.where(marked, -1.5, -0.5))
        return factors

    def aim(self, level: float, dx: Vector, dz: Vector) -> Vector:
        aim = -self.point
        for (triangle, _, local), values in zip(self._family.batches, self._values, strict=True):
            product = triangle.unpack(dx[local]) @ triangle.unpack(dz[local])
            aim[local] -= triangle.pack((product + product.mT) / (values[:, None] + values[:, :, None]))
            aim[local[:, triangle.diagonal]] += level / values
        return aim

    def reach(self, dx: Vector, dz: Vector) -> tuple[float, float]:
        least = [0.0, 0.0]
        for (triangle, _, local), values in zip(self._family.batches, self._values, strict=True):
            roots = values**-0.5
            for side, change in enumerate((dx, dz)):
                least[side] = min(least[side], _least_eigenvalue(triangle.unpack(change[local]), roots))
        of_x, of_z = (-1 / each if each < 0 else math.inf for each in least)
        return of_x, of_z


def _least_eigenvalue(matrices: Vector, roots: Vector) -> float:
    """The least eigenvalue among the matrices, each scaled on both sides by a diagonal one."""
    if not np.isfinite(matrices[:, 0]).all():
        return -math.inf
    if matrices.shape[1] < LANCZOS_ORDER:
        return float(np.linalg.eigvalsh(matrices * roots[:, None] * roots[:, :, None]).min())
    return min(_lanczos(matrix, root) for matrix, root in zip(matrices, roots, strict=True))


def _lanczos(matrix: Vector, roots: Vector) -> float:
    """An estimate of the least eigenvalue that is very likely below it, and close where that matters."""
    basis, (diagonal, beside) = np.empty((LANCZOS_STEPS, len(roots))), np.empty((2, LANCZOS_STEPS))
    v = np.cos(np.arange(len(roots)) ** 2.0)
    v /= math.sqrt(v @ v)
    for k in range(LANCZOS_STEPS):
        basis[k], w = v, roots * (matrix @ (roots * v))
        diagonal[k] = v @ w
        w -= diagonal[k] * v + (beside[k - 1] * basis[k - 1] if k else 0.0)
        w -= (basis[: k + 1] @ w) @ basis[: k + 1]
        beside[k] = math.sqrt(w @ w)
        if (spent := beside[k] <= 1e-10 * abs(diagonal[0])) or k % 6 == 5:
            values, vectors, _ = la.lapack.dstev(diagonal[: k + 1], beside[: max(k, 1)])
            doubt = abs(beside[k] * vectors[k, 0])
            if spent or (k > 6 and doubt < 0.02 * max(-values[0], 1.0)):
                break
        v = w / beside[k]
    return float(values[0] - doubt / 2)
