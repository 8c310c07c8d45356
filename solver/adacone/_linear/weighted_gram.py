"""The Gram matrix of a tall matrix under a power of O, built a block of rows at a time, and its factor."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from adacone._cones import ConeSet
from adacone._devices import Device
from adacone._linear.base import Unreliable
from adacone._scaling import Scaling
from adacone._types import Array, Indices

#: Up to this size a cone's block of O is formed. A larger cone adds two rank-one terms.
SMALL_CONE = 32


def block_rows(rows: int, width: int, entries: int) -> int:
    """How many rows to weigh at a time: enough for BLAS to be efficient, and a small part of the matrix."""
    return max(min(entries // max(width, 1), rows // 4 + 1), 256)


def add_weighted_rows(
    device: Device, gram: Array, rows: Array, picks: Array | None, factors: Array, sign: float = 1.0
) -> None:
    """gram += sign · FᵀF, where F has the picked rows (by default all), each times its factor."""
    xp, k, step = device.xp, rows.shape[1], block_rows(len(rows), rows.shape[1], device.block)
    factors = factors.astype(rows.dtype)[:, None]
    by_columns = picks is None and rows.strides[0] < rows.strides[1]
    buffer = xp.empty((min(step, len(factors)), k), gram.dtype, order="F" if by_columns else "C")

    def weigh(first: int, out: Array, part: slice) -> None:
        if by_columns:
            at = slice(first, first + len(out))
            xp.multiply(rows[at, part], factors[at], out=out[:, part])
        else:
            at = slice(first + part.start, first + part.stop)
            xp.multiply(rows[at if picks is None else picks[at]], factors[at], out=out[part])

    for first in range(0, len(factors), step):
        block = buffer[: len(factors) - first]
        device.by_rows(partial(weigh, first, block), *(block.T if by_columns else block).shape)
        device.add_gram(gram, block, sign)


class WeightedGram:
    """FᵀO²ᵖF for a matrix F with one row for each variable.

    Row `dense_at[i]` of F is `dense[i]`, and row `unit_at[i]` is the unit vector number `unit_columns[i]`.
    `cones` is on the host.
    """

    def __init__(
        self,
        device: Device,
        cones: ConeSet,
        dense: Array,
        dense_at: Indices,
        unit_at: Indices,
        unit_columns: Indices,
    ) -> None:
        self._device, self._dense, up = device, dense, device.upload
        self._k, self._step = dense.shape[1], block_rows(len(dense), dense.shape[1], device.block)
        source, column = np.full(len(dense_at) + len(unit_at), -1), np.full(len(dense_at) + len(unit_at), -1)
        source[dense_at], column[unit_at] = np.arange(len(dense_at)), unit_columns

        def rows_of(local: Indices) -> tuple[Array, ...]:
            variables = cones.members[local.ravel()]
            units = np.flatnonzero(column[variables] >= 0)
            parts = local, variables, np.maximum(source[variables], 0), units, column[variables][units]
            return tuple(up(part) for part in parts)

        self._small, self._large = [], []
        diagonal = np.ones(len(source), bool)
        for size in np.unique(cones.sizes).tolist():
            which = np.flatnonzero(cones.sizes == size)
            local = cones.heads[which, None] + np.arange(size)
            if size <= SMALL_CONE:
                diagonal[cones.members[local]] = False
                for at in range(0, len(which), step := max(self._step // size, 1)):
                    self._small.append((up(which[at : at + step]), rows_of(local[at : at + step])))
            else:
                for cone, entries in zip(which.tolist(), local, strict=True):
                    parts = [rows_of(entries[at : at + self._step]) for at in range(0, size, self._step)]
                    self._large.append((cone, parts))
        # Which rows take a plain weight: without rotations, and with them.
        self._plain = {
            rotates: (
                None if keep[dense_at].all() else up(np.flatnonzero(keep[dense_at])),
                up(dense_at[keep[dense_at]]),
                up(unit_at[keep[unit_at]]),
                up(unit_columns[keep[unit_at]]),
            )
            for rotates, keep in ((False, np.ones(len(source), bool)), (True, diagonal))
        }

    def build(self, scaling: Scaling, power: int, weights: Array, dtype: Any) -> Array:
        """The lower triangle, with `weights` in place of the diagonal part of Oᵖ."""
        device, xp, k = self._device, self._device.xp, self._k
        gram = xp.zeros((k, k), dtype, order="F")
        if not k:
            return gram
        picks, dense_at, unit_at, unit_columns = self._plain[scaling.rotates]
        add_weighted_rows(device, gram, self._dense, picks, weights[dense_at])
        if scaling.rotates:
            self._add_rotations(gram, scaling, power, weights)
        gram[unit_columns, unit_columns] += (weights[unit_at] ** 2).astype(dtype)
        return gram

    def _rows(self, source: list[Array], dtype: Any) -> Array:
        sources, units, columns = source
        if len(units) == len(sources):
            rows = self._device.xp.zeros((len(sources), self._k), dtype)
        else:
            rows = self._dense[sources].astype(dtype, order="C", copy=False)
            rows[units] = 0.0
        rows[units, columns] = 1.0
        return rows

    def _add_rotations(self, gram: Array, scaling: Scaling, power: int, weights: Array) -> None:
        device, xp, dtype = self._device, self._device.xp, gram.dtype
        for which, (local, variables, *source) in self._small:
            count, size = local.shape
            blocks = xp.eye(size)
            for axis, stretch in zip(scaling.axes, scaling.stretches(power), strict=True):
                blocks = blocks + (axis[local] * stretch[which, None])[:, :, None] * axis[local][:, None, :]
            blocks = (blocks * weights[variables].reshape(count, 1, size)).astype(dtype)
            rows = self._rows(source, dtype).reshape(count, size, self._k)
            device.add_gram(gram, xp.matmul(blocks, rows).reshape(count * size, self._k))
        if not self._large:
            return
        images = xp.zeros((2, len(self._large), self._k), dtype)
        for at, (cone, parts) in enumerate(self._large):
            for local, variables, *source in parts:
                rows = self._rows(source, dtype)
                for side, (axis, stretch) in enumerate(
                    zip(scaling.axes, scaling.stretches(2 * power), strict=True)
                ):
                    weighted = axis[local] * weights[variables] * xp.sqrt(xp.abs(stretch[cone : cone + 1]))
                    images[side, at] += device.matvec(rows.T, weighted.astype(dtype))
        for side, sign in enumerate((1.0, -1.0)):
            device.add_gram(gram, images[side], math.copysign(1.0, sign * power))


def regularised_cholesky(
    device: Device, build: Callable[[], Array], shares: tuple[float, ...], floor: float
) -> tuple[Any, Array]:
    """A factor of G + diag(δ) with δ = share·diag(G) + floor, at the first share that has one, and δ."""
    for share in shares:
        gram = build()
        at = device.xp.arange(len(gram))
        diagonal = gram[at, at]
        delta = share * diagonal + floor * (diagonal == 0)
        gram[at, at] = diagonal + delta
        factor = device.cholesky(gram)
        if factor is not None:
            return factor, delta
        del gram
    raise Unreliable("the Gram matrix has no Cholesky factor")
