"""A pair of positive definite matrices X and Z, as the central path sees them.

Nesterov and Todd's scaling is a G for which G⁻¹XG⁻ᵀ and GᵀZG are one diagonal matrix Λ. With X = LLᵀ and
LᵀZL = VΛ²Vᵀ, that is G = LVΛ^(−1/2). This O is not symmetric, so only the linear solver `schur` takes it.
"""

import math

import numpy as np
import scipy.linalg as la
from scipy.linalg import blas, lapack

from adacone._cones.semidefinite import Semidefinite
from adacone._devices.arrays import Floats, Mask, Vector
from adacone._engine.native import check_deadline

#: From this order on, matrices go to LAPACK one at a time. Below it, NumPy takes a whole stack.
ONE_BY_ONE = 24
#: From this order on, the least eigenvalue comes from at most so many steps of Lanczos's method.
LANCZOS_ORDER, LANCZOS_STEPS = 150, 24
#: float32 finds Λ² if its eigenvalues are within this factor of each other, as they are near the path.
NARROW = 3e3


class Outside(ArithmeticError):
    """A matrix that should be positive definite is not."""


class MatrixPair:
    """`point` is Λ, and every change is a scaled one. The lists have an entry for each batch."""

    def __init__(self, family: Semidefinite, x: Vector, z: Vector) -> None:
        self._family, self.point = family, np.zeros(len(x))
        self._values: list[Vector] = []
        self._parts: list[tuple[Floats, ...]] = []
        for triangle, _, local in family.batches:
            decompose = _of_stack if triangle.order < ONE_BY_ONE else _of_each
            try:
                with family.threads():
                    squares, *parts = decompose(triangle.unpack(x[local]), triangle.unpack(z[local]))
            except la.LinAlgError:
                raise Outside from None
            if not squares.min() > 0:
                raise Outside
            self._values.append(np.sqrt(squares))
            self._parts.append(tuple(parts))
            self.point[local[:, triangle.diagonal]] = self._values[-1]

    def factors(self, batch: int, inverse: Mask) -> Vector:
        """G for each cone of a batch, but G⁻ᵀ = L⁻ᵀVΛ^½ = ZGΛ⁻¹ for those that `inverse` marks."""
        (vectors, lower, *half), values = self._parts[batch], self._values[batch][:, None]
        marked = inverse[:, None, None]
        if half:
            stretched = vectors * values ** np.where(marked, -1.5, -0.5)
            return np.asarray(np.where(marked, half[0], lower) @ stretched)
        factors = vectors * values ** np.where(marked, 0.5, -0.5)
        for factor, own, inverted in zip(factors, lower, inverse.tolist(), strict=True):
            apply = blas.dtrsm if inverted else blas.dtrmm  # BLAS sees each matrix transposed
            factor[:] = apply(1.0, own.T, factor.T, side=True, trans_a=inverted, overwrite_b=True).T
        return factors

    def target(self, mu: float, dx: Vector, dz: Vector) -> Vector:
        """The sum ΔX + ΔZ that leads to the central path at μ, beside the given ones' product."""
        target = -self.point
        for (triangle, _, local), values in zip(self._family.batches, self._values, strict=True):
            size = values.max()  # the product is only a correction, so float32 is enough
            first, second = (triangle.unpack(v[local] / size).astype(np.float32) for v in (dx, dz))
            product, sums = first @ second, values[:, None] + values[:, :, None]
            target[local] -= size**2 * triangle.pack((product + product.mT) / sums)
            target[local[:, triangle.diagonal]] += mu / values
        return target

    def rates(self, dx: Vector, dz: Vector, primal_rate: float, dual_rate: float) -> tuple[float, float]:
        """The inverses of the longest steps that keep X and Z definite, or the given ones if larger."""
        least = [-primal_rate, -dual_rate]
        for (triangle, _, local), values in zip(self._family.batches, self._values, strict=True):
            roots = values**-0.5
            for side, change in enumerate((dx, dz)):
                least[side] = _least_eigenvalue(triangle.unpack(change[local]), roots, least[side])
        return -least[0], -least[1]


def _of_stack(x: Vector, z: Vector) -> tuple[Floats, ...]:
    """Λ², V, L and ZL."""
    lower = np.linalg.cholesky(x)
    half = z @ lower
    return *np.linalg.eigh(lower.mT @ half), lower, half


def _of_each(x: Vector, z: Vector) -> tuple[Floats, ...]:
    """Λ², and V and L in the place of Z and X. Any G keeps the equations exact, so V may be rough."""
    squares = np.empty(x.shape[:2])
    for at, (lower, vectors) in enumerate(zip(x, z, strict=True)):
        lower.T[:], failed = lapack.dpotrf(lower.T, overwrite_a=True)
        inner = lapack.dsygst(vectors.T, lower.T, itype=2)[0]
        check_deadline()
        if failed or not 0 < (size := inner.diagonal().max()) < math.inf:
            raise Outside
        values, found, failed = lapack.ssyevd(inner / size)
        if failed or not NARROW * values[0] > values[-1]:
            values, found = np.linalg.eigh(inner / size, UPLO="U")
        squares[at], vectors[:] = values, found
        squares[at] *= size
    return squares, z, x


def _least_eigenvalue(matrices: Vector, roots: Vector, least: float) -> float:
    """The least of a number and the matrices' eigenvalues, each scaled on both sides by a diagonal one."""
    order = matrices.shape[1]
    if not np.isfinite(matrices[:, 0]).all():
        return -math.inf
    if order >= LANCZOS_ORDER:
        return min(least, *map(_lanczos, matrices, roots))
    matrices *= roots[:, None] * roots[:, :, None]
    if order < ONE_BY_ONE:
        if len(matrices) > ONE_BY_ONE:  # Gershgorin's discs rule most of them out
            diagonals = matrices.diagonal(axis1=1, axis2=2)
            least = min(least, diagonals.min())
            lowest = diagonals + abs(diagonals) - abs(matrices).sum(axis=2)
            matrices = matrices[lowest.min(axis=1) < least]
        return float(np.linalg.eigvalsh(matrices).min(initial=least))
    for matrix in matrices:
        # A Cholesky factor shows much sooner that a matrix has no lower eigenvalue.
        matrix.flat[:: order + 1] -= least
        if lapack.dpotrf(matrix.T, clean=False)[1]:
            size = np.abs(matrix).max() or 1.0
            lowest = lapack.ssyevr(matrix.T / size, compute_v=False, range="I", iu=1)[0][0]
            least += size * (min(float(lowest), 0.0) - 1e-6)
    return least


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
            values, vectors, _ = lapack.dstev(diagonal[: k + 1], beside[: max(k, 1)])
            doubt = abs(beside[k] * vectors[k, 0])
            if spent or (k > 6 and doubt < 0.02 * max(-values[0], 1.0)):
                break
        v = w / beside[k]
    return float(values[0] - doubt / 2)
