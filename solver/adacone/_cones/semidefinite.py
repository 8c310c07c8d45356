"""Semidefinite cones.

A block of O is X ↦ RXR for a positive definite R. That maps the cone onto itself, so the projection stays one
eigendecomposition. R is kept as its eigenvectors and eigenvalues. In that basis O is diagonal, and so no
product ever mixes R's largest eigenvalues with its smallest.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy.linalg as la

from adacone._cones.base import Conditioning, ConeFamily, Metric
from adacone._cones.triangle import Triangle
from adacone._devices import HOST
from adacone._devices.arrays import Indices, Vector
from adacone._engine.cones import ConeTable
from adacone._engine.terms import ROUNDING, SEMIDEFINITE, THREADED_ORDER, TINY

#: In the scaled variables, the noise is at most this multiple of the step's typical eigenvalue.
LOUDEST = 40.0
#: The eigenvalues of log O² may spread this many times as far as those of an interval.
WIDER = 1.5
#: O must not magnify the rounding error in X or Z beyond the step. It may always reach this distance, in the
#: logarithm, from the ratio of their norms.
NARROWEST = 4.0
#: From this order on, a projection computes only the eigenvalues of one sign if they are at most this share.
PARTIAL_ORDER, PARTIAL_SHARE = 48, 0.15
#: A cone asks for new units if they differ by the first factor, and not before so many conditionings.
UNEVEN, SETTLED = 1e3, 10


#: For each batch, the rank of its last projection, if that is known.
Ranks = list[int | None]


class OrderGroup(NamedTuple):
    """The cones of one order, and a matrix with the local entries of one of them in each row."""

    triangle: Triangle
    which: Indices
    local: Indices


class Semidefinite(ConeFamily):
    """A cone's parameter is its order. Cones of one order are handled together, as a stack of matrices."""

    name, kind = "semidefinite", SEMIDEFINITE

    @cached_property
    def batches(self) -> list[OrderGroup]:
        return [
            OrderGroup(Triangle(int(self.parameters[one[0]])), one, local) for one, local in self.by_size()
        ]

    def threads(self) -> AbstractContextManager[None]:
        """The context in which to work on these cones: on one thread, unless they are large."""
        return HOST.session(1 if self.parameters.max() < THREADED_ORDER else None)

    def by_batch(self, compute: Callable[[int, Triangle, Vector], Vector], v: Vector) -> Vector:
        """A local vector, computed from each batch's number, its packing and its rows of v."""
        out = np.empty(len(v))
        for at, (triangle, _, local) in enumerate(self.batches):
            out[local] = compute(at, triangle, v[local])
        return out

    def project(self, v: Vector) -> Vector:
        kinds, starts, nearest = np.full(self.count, SEMIDEFINITE), np.append(self.heads, len(v)), v.copy()
        with self.threads():
            ConeTable(len(v), kinds, starts, np.arange(len(v)), self.parameters).project(nearest, False)
        return nearest

    def interior(self) -> Vector:
        ones = np.ones(len(self.members))
        return self.by_batch(lambda _, triangle, packed: packed * (triangle.rows == triangle.columns), ones)

    def uniform(self, log_scale: Vector) -> "Congruence":
        logs = [np.repeat(log_scale[which, None], triangle.order, 1) for triangle, which, _ in self.batches]
        return Congruence(self, [Spectrum.diagonal(each) for each in logs], logs, 0, [None] * len(logs))


class Spectrum(NamedTuple):
    """The R² of a batch, as eigenvectors in columns and the logarithms of the eigenvalues."""

    basis: Vector
    logs: Vector

    @classmethod
    def diagonal(cls, logs: Vector) -> Self:
        return cls(np.tile(np.eye(logs.shape[1]), (len(logs), 1, 1)), logs)

    def stretch(self, triangle: Triangle) -> Vector:
        """The diagonal that O is in this basis, packed."""
        roots = np.exp(self.logs / 2)
        return roots[:, triangle.rows] * roots[:, triangle.columns]


class Congruence(Metric):
    """O is X ↦ RXR. A diagonal R is kept alongside, for new units."""

    family: Semidefinite

    def __init__(
        self, family: Semidefinite, spectra: list[Spectrum], diagonals: list[Vector], age: int, ranks: Ranks
    ) -> None:
        """`age` counts the conditionings."""
        super().__init__(family, np.empty(family.count))
        self.spectra, self._diagonals, self._age, self._ranks = spectra, diagonals, age, ranks
        #: The shape's eigenvalues, as a local vector that goes with `turn`.
        self.stretch = np.empty(len(family.members))
        for (triangle, which, local), spectrum in zip(family.batches, spectra, strict=True):
            self.log_scale[which] = level = spectrum.logs.mean(axis=1)
            self.stretch[local] = spectrum.stretch(triangle) * np.exp(-level)[:, None]

    def turn(self, v: Vector, *, back: bool = False) -> Vector:
        """A local vector in the basis of R's eigenvectors, or back from it."""
        bases = [basis if back else basis.mT for basis, _ in self.spectra]
        return self.family.by_batch(lambda at, triangle, packed: triangle.congruence(bases[at], packed), v)

    def shape(self, v: Vector, power: int) -> Vector:
        with self.family.threads():
            return self.turn(self.turn(v) * self.stretch**power, back=True)

    def project(self, s: Vector) -> Vector:
        def nearest(at: int, triangle: Triangle, packed: Vector) -> Vector:
            projection, self._ranks[at] = _project(triangle, packed, self._ranks[at])
            return projection

        return self.family.by_batch(nearest, s)

    def blocks(self, which: Indices, local: Indices, power: int) -> Vector:
        at = [batch.triangle.size for batch in self.family.batches].index(local.shape[1])
        triangle, batch, _ = self.family.batches[at]
        bases = self.spectra[at].basis[np.searchsorted(batch, which), None]
        axes = triangle.congruence(bases, np.eye(triangle.size))
        blocks: Vector = (axes.mT * self.stretch[local][:, None] ** power) @ axes
        return blocks

    def imbalance(self) -> Vector:
        """The diagonal R, where it is far from even. R copes with less, and new units lose its progress."""
        logs = np.zeros(len(self.stretch))
        for (triangle, _, local), diagonal in zip(self.family.batches, self._diagonals, strict=True):
            uneven = (np.ptp(diagonal, axis=1, keepdims=True) > math.log(UNEVEN)) & (self._age >= SETTLED)
            halves = uneven * (diagonal - diagonal.mean(axis=1, keepdims=True)) / 2
            logs[local] = halves[:, triangle.rows] + halves[:, triangle.columns]
        return logs

    def next(self, conditioning: Conditioning) -> Self:
        family, spectra, diagonals = self.family, [], []
        x, z = conditioning.x[family.members], conditioning.z[family.members]
        for at, (triangle, _, local) in enumerate(family.batches):
            spectrum, logs = self.spectra[at], self._diagonals[at]
            try:
                with family.threads():
                    spectra.append(_target(triangle, spectrum, x[local], z[local], conditioning))
            except la.LinAlgError:  # the iterate is about to overflow, and any O is valid
                spectra.append(spectrum)
            on_diagonal = local[:, triangle.rows == triangle.columns]
            noise_x, noise_z = conditioning.noise(np.exp(logs))
            ratio = (np.abs(x[on_diagonal]) + noise_x) / (np.abs(z[on_diagonal]) + noise_z)
            diagonals.append(conditioning.towards(logs, ratio))
        return type(self)(family, spectra, diagonals, self._age + 1, list(self._ranks))


def _project(triangle: Triangle, packed: Vector, rank: int | None) -> tuple[Vector, int | None]:
    """The nearest semidefinite matrices, and their rank if there is only one. `rank` is a guess at that."""
    order = triangle.order
    if not np.isfinite(packed).all():
        return np.full(packed.shape, np.nan), None
    if not packed.any():
        return packed.copy(), None
    if rank is not None and order >= PARTIAL_ORDER and min(rank, order - rank) <= PARTIAL_SHARE * order:
        few_positive = 2 * rank < order
        matrix = triangle.unpack(packed[0] if few_positive else -packed[0])
        values, vectors = la.eigh(matrix.T, subset_by_value=(0, np.inf), overwrite_a=True, check_finite=False)
        part = triangle.pack(_positive_part(values[None], vectors[None]))
        return (part, len(values)) if few_positive else (part + packed, order - len(values))
    values, vectors = np.linalg.eigh(triangle.unpack(packed))
    rank = int((values > 0).sum()) if len(packed) == 1 else None
    return triangle.pack(_positive_part(values, vectors)), rank


def _positive_part(values: Vector, vectors: Vector) -> Vector:
    roots = vectors * np.sqrt(np.maximum(values, 0.0))[:, None]
    return roots @ roots.mT


def _target(triangle: Triangle, old: Spectrum, x: Vector, z: Vector, known: Conditioning) -> Spectrum:
    """R² as the Nesterov–Todd point of X and Z plus noise: the matrix that takes Z to X by congruence.

    It works in the old scaled variables, where X and Z are well conditioned and the noise is diagonal.
    """
    stretch, roots, diagonal = old.stretch(triangle), np.exp(old.logs / 2), np.arange(triangle.order)
    s = triangle.congruence(old.basis.mT, x) / stretch - triangle.congruence(old.basis.mT, z) * stretch
    values, vectors = np.linalg.eigh(triangle.unpack(s))
    primal, dual = _positive_part(values, vectors), _positive_part(-values, vectors)

    # A symmetric matrix with random entries of size 1 has eigenvalues of about this size.
    typical = math.sqrt((triangle.order + 1) / 2)
    step, (noise_x, noise_z) = typical * known.step + TINY, known.noise(roots * roots)
    least = 10 * ROUNDING * np.abs(values).max(axis=1, keepdims=True) + TINY
    for side, noise in ((primal, noise_x / roots**2), (dual, noise_z * roots**2)):
        side[:, diagonal, diagonal] += np.maximum(np.minimum(typical * noise, LOUDEST * step), least)

    lower = np.linalg.cholesky(primal)
    products, vectors = np.linalg.eigh(lower.mT @ dual @ lower)
    products = np.maximum(products, ROUNDING * products[:, -1:] + TINY**2)
    factor = roots[:, :, None] * (lower @ vectors) / products[:, None] ** 0.25
    # The rows of `factor` grow downwards. Working from the bottom up, LAPACK keeps the small eigenvalues.
    values, vectors = np.linalg.eigh(factor @ factor.mT, UPLO="U")

    log_x, log_z = (np.log(np.linalg.norm(v, axis=1, keepdims=True) + TINY) for v in (x, z))
    room, middle = math.log(step / ROUNDING), (log_x - log_z) / 2
    low, high = np.minimum(log_x - room, middle - NARROWEST), np.maximum(room - log_z, middle + NARROWEST)
    logs = np.clip(np.log(np.maximum(values, TINY**2)), low, high)
    limits = (known.log_mu - WIDER * known.spread) / 2, (known.log_mu + WIDER * known.spread) / 2
    return Spectrum(old.basis @ vectors, np.clip(logs, *limits))
