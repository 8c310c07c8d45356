"""The Gram matrix of a tall matrix under a power of O, built a block of rows at a time, and its factor."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from adacone._cones import ConeSet, Metric, Scaling
from adacone._devices import Device
from adacone._devices.arrays import Floats, Indices, Mask, Vector
from adacone._engine.native import check_deadline
from adacone._iterate.linear import Unreliable

#: Up to this size a cone's block of O is formed. A larger one adds its rank-one terms, if it has any.
SMALL_CONE = 32


def block_rows(rows: int, width: int, entries: int) -> int:
    """How many rows to weigh at a time: enough for BLAS to be efficient, and a small part of the matrix."""
    return max(min(entries // max(width, 1), rows // 4 + 1), 256)


def diagonal_of(gram: Floats) -> Floats:
    """The diagonal of a matrix in Fortran order, as a view that can be written to."""
    return gram.T.ravel()[:: len(gram) + 1]


def add_weighted_rows(
    device: Device, gram: Floats, rows: Floats, picks: Indices | None, factors: Floats, sign: float = 1.0
) -> None:
    """gram += sign · FᵀF, where F has the picked rows (by default all), each times its factor."""
    xp, k = device.xp, rows.shape[1]
    step = block_rows(len(rows) * rows.itemsize // gram.itemsize, k, device.block)
    factors = factors.astype(rows.dtype)[:, None]
    by_columns = picks is None and rows.strides[0] < rows.strides[1]
    buffer = xp.empty((min(step, len(factors)), k), gram.dtype, order="F" if by_columns else "C")

    def weigh(first: int, out: Floats, part: slice) -> None:
        if by_columns:
            at = slice(first, first + len(out))
            xp.multiply(rows[at, part], factors[at], out=out[:, part])
        else:
            at = slice(first + part.start, first + part.stop)
            xp.multiply(rows[at if picks is None else picks[at]], factors[at], out=out[part])

    for first in range(0, len(factors), step):
        check_deadline()
        block = buffer[: len(factors) - first]
        device.by_rows(partial(weigh, first, block), *(block.T if by_columns else block).shape)
        device.add_gram(gram, block, sign)


class Rows(NamedTuple):
    """Where to find the rows of F that belong to some entries of a family's local vector."""

    local: Indices
    variables: Indices
    #: The row of `dense` for each, except for those at the places `units`, which are unit vectors.
    sources: Indices
    units: Indices
    unit_columns: Indices


class WeightedGram:
    """FᵀO²ᵖF for a matrix F with one row for each variable.

    Row `dense_at[i]` of F is `dense[i]`, and row `unit_at[i]` is the unit vector number `unit_columns[i]`.
    Those three are the `places`. `cones` is on the host.
    """

    def __init__(self, device: Device, cones: ConeSet, dense: Floats, places: tuple[Indices, ...]) -> None:
        dense_at, unit_at, unit_columns = places
        self._device, self._dense, up = device, dense, device.upload
        self._k, step = dense.shape[1], block_rows(len(dense), dense.shape[1], device.block)
        source, column = np.full((2, len(dense_at) + len(unit_at)), -1)
        source[dense_at], column[unit_at] = np.arange(len(dense_at)), unit_columns

        def rows_of(members: Indices, local: Indices) -> Rows:
            variables = members[local.ravel()]
            units = np.flatnonzero(column[variables] >= 0)
            parts = local, variables, np.maximum(source[variables], 0), units, column[variables][units]
            return Rows(*map(up, parts))

        def plain(keep: Mask) -> tuple[Any, ...]:
            picks, units = None if keep[dense_at].all() else up(np.flatnonzero(keep[dense_at])), keep[unit_at]
            return picks, up(dense_at[keep[dense_at]]), up(unit_at[units]), up(unit_columns[units])

        #: For each family: batches of cones whose blocks are formed, and each large cone in parts.
        self._small: list[list[tuple[Indices, Rows]]] = [[] for _ in cones.families]
        self._large: list[list[list[Rows]]] = [[] for _ in cones.families]
        outside_blocks = np.ones(len(source), bool)
        for family, small, large in zip(cones.families, self._small, self._large, strict=True):
            for which, local in family.by_size():
                size, members = local.shape[1], family.members
                if size > SMALL_CONE and family.term_signs:
                    parts = [slice(at, at + step) for at in range(0, size, step)]
                    large += [[rows_of(members, one[part]) for part in parts] for one in local]
                    continue
                outside_blocks[members[local]] = False
                for at in range(0, len(which), batch := max(step // size, 1)):
                    small.append((up(which[at : at + batch]), rows_of(members, local[at : at + batch])))
        # Which rows take a plain weight: under a diagonal O, and otherwise.
        self._plain = {True: plain(np.ones(len(source), bool)), False: plain(outside_blocks)}

    def build(self, scaling: Scaling, power: int, weights: Vector, dtype: Any) -> Floats:
        """The lower triangle, with `weights` in place of the diagonal part of Oᵖ."""
        gram: Floats = self._device.xp.zeros((self._k, self._k), dtype, order="F")
        if not self._k:
            return gram
        picks, dense_at, unit_at, unit_columns = self._plain[scaling.is_diagonal]
        add_weighted_rows(self._device, gram, self._dense, picks, weights[dense_at])
        for at, metric in enumerate(() if scaling.is_diagonal else scaling.metrics):
            self._add_blocks(gram, at, metric, power, weights)
            self._add_terms(gram, at, metric, power, weights)
        gram[unit_columns, unit_columns] += (weights[unit_at] ** 2).astype(dtype)
        return gram

    def _gather(self, rows: Rows, dtype: Any) -> Floats:
        if len(rows.units) == len(rows.sources):
            block: Floats = self._device.xp.zeros((len(rows.sources), self._k), dtype)
        else:
            block = self._dense[rows.sources].astype(dtype, order="C", copy=False)
            block[rows.units] = 0.0
        block[rows.units, rows.unit_columns] = 1.0
        return block

    def _add_blocks(self, gram: Floats, family: int, metric: Metric, power: int, weights: Vector) -> None:
        for which, rows in self._small[family]:
            check_deadline()
            count, size = rows.local.shape
            blocks = metric.blocks(which, rows.local, power) * weights[rows.variables].reshape(count, 1, size)
            block = self._gather(rows, gram.dtype).reshape(count, size, self._k)
            weighted = self._device.xp.matmul(blocks.astype(gram.dtype), block)
            self._device.add_gram(gram, weighted.reshape(count * size, self._k))

    def _add_terms(self, gram: Floats, family: int, metric: Metric, power: int, weights: Vector) -> None:
        if not (cones := self._large[family]):
            return
        device, terms = self._device, metric.terms(2 * power)
        images = device.xp.zeros((len(terms), len(cones), self._k), gram.dtype)
        for at, parts in enumerate(cones):
            for rows in parts:
                block = self._gather(rows, gram.dtype)
                for number, term in enumerate(terms):
                    weighted = term[rows.local] * weights[rows.variables]
                    images[number, at] += device.matvec(block.T, weighted.astype(gram.dtype))
        for number, sign in enumerate(metric.family.term_signs):
            device.add_gram(gram, images[number], sign if power < 0 else -sign)


def regularised_cholesky(
    device: Device, build: Callable[[], Floats], shares: tuple[float, ...], floor: float
) -> Floats:
    """A factor of G + diag(δ) at the first share that has one: δ is share·diag(G), or `floor` for a 0."""
    for share in shares:
        gram = build()
        diagonal = diagonal_of(gram)
        diagonal += share * diagonal + floor * (diagonal == 0)
        if (factor := device.cholesky(gram)) is not None:
            return factor
        del gram, diagonal
    raise Unreliable("the Gram matrix has no Cholesky factor")
