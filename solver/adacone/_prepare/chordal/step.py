"""The preparing step. It treats a cone with unused entries and its dual alike.

- If the unused entries are **zero**, the cone's matrix is a sum over the cliques. A new free variable moves
  each shared entry between a clique and its parent. The multiplier is completed afterwards.
- If they are **open**, because each has a variable that occurs nowhere else, every clique takes a copy of
  its entries. The matrix is completed afterwards, and the multiplier is a sum.
"""

from typing import NamedTuple, cast

import numpy as np
import scipy.sparse as sp

from adacone._devices.arrays import Indices, Mask, Matrix, Sparse
from adacone._engine.cones import ConeTable
from adacone._engine.matrix import matrix_of
from adacone._engine.model import Model
from adacone._engine.terms import NONE, SEMIDEFINITE
from adacone._prepare.chordal.plan import may_pay, plan
from adacone._prepare.chordal.tree import CliqueTree
from adacone._prepare.step import PresolveMap
from adacone._prepare.views import array_of
from adacone._problem.model import Triple
from adacone._rules import on


class SplitCone(NamedTuple):
    """One cone's number, its entries among the variables and the rows, and its cliques."""

    cone: int
    members: Indices
    tree: CliqueTree
    is_sum: bool

    def gaps(self) -> Mask:
        """Which of its entries are in no clique."""
        return np.logical_not(np.bincount(self.tree.entries, minlength=len(self.members)))


def split_cones(model: Model) -> "Cliques | None":
    """The step, if a sparse model has a cone for which it is predicted to pay.

    It works on the engine's own arrays, since each copy of a vector holds half the cone's whole matrix.
    """
    cones, n, m = model.cones, model.n, model.m
    if isinstance(A := array_of(model.A), np.ndarray) or not (may_pay(cones.largest_order) and on("cliques")):
        return None
    in_rows, lengths = np.bincount(A.indices, minlength=n), np.diff(A.indptr)
    idle = (np.asarray(model.c) == 0) & (model.P is None or array_of(model.P).diagonal() == 0)
    free = np.isinf(model.lower[:n]) & np.isinf(model.upper[:n]) & np.logical_not(cones.conic[:n])
    is_zero = np.concatenate([np.zeros(n, bool), (lengths == 0) & (np.asarray(model.offset[n:]) == 0)])
    is_open = np.concatenate([idle & (in_rows == 0), np.zeros(m, bool)])
    single = np.flatnonzero(lengths == 1)
    columns = A.indices[A.indptr[single]]
    is_open[n + single] = (idle & free & (in_rows == 1))[columns] & (A.data[A.indptr[single]] != 0)

    splits = []
    for cone in np.flatnonzero(np.asarray(cones.kinds) == SEMIDEFINITE).tolist():
        if not may_pay(order := int(cones.parameters[cone])):
            continue
        members = np.asarray(cones.members[cones.starts[cone] : cones.starts[cone + 1]])
        is_sum = bool(is_zero[members].sum() >= is_open[members].sum())
        used = np.flatnonzero(~(is_zero if is_sum else is_open)[members])
        if len(used) == len(members):
            continue
        # What an entry couples: the variables in its row for a sum, and else the other rows of its variables.
        variables = members[used] < n
        rows = sp.csr_array(A)[members[used][~variables] - n]
        terms = np.empty(len(used))
        terms[variables] = in_rows[members[used][variables]]
        terms[~variables] = np.diff(rows.indptr) if is_sum else (rows != 0) @ (in_rows - 1.0)
        starts = np.append(0, np.cumsum(np.arange(order, 1, -1)))
        j = np.searchsorted(starts, used, "right") - 1
        most = n if is_sum else m - int((members >= n).sum())
        if tree := plan(order, j + used - starts[j], j, terms, most):
            splits.append(SplitCone(cone, members, tree, is_sum))
    return Cliques(model, A, splits) if splits else None


class Cliques(PresolveMap):
    """In `model`, the links follow the kept variables, and the copies follow the kept rows."""

    def __init__(self, given: Model, given_A: Sparse, splits: list[SplitCone]) -> None:
        m, n, self._splits = given.m, given.n, splits
        #: Every variable and every row as a function of x is `_functions` times x, less `_offset`.
        self._functions = functions = sp.vstack([sp.eye_array(n, format="csr"), given_A], format="csr")
        self._offset = np.asarray(given.offset)
        stays = np.ones(n + m, bool)
        for split in splits:
            stays[split.members[split.members >= n]] = False
            if not split.is_sum:
                stays[functions[split.members[split.gaps()]].indices] = False
        self._columns, self._rows = columns, rows = np.flatnonzero(stays[:n]), np.flatnonzero(stays[n:])

        sizes = [len(split.tree.entries) for split in splits]
        self._starts = starts = np.cumsum([0, *sizes])
        copied = np.concatenate([split.members[split.tree.entries] for split in splits])
        above = np.concatenate([split.tree.above for split in splits])
        self._linked = linked = (above >= 0) & np.repeat([split.is_sum for split in splits], sizes)
        self._links = links = _links(linked, above + np.repeat(starts[:-1], sizes))
        on_copies = sp.diags_array(1.0 * ~linked) @ functions[copied][:, columns]
        A = sp.csr_array(sp.block_array([[functions[n + rows][:, columns], None], [on_copies, links]]))
        A.eliminate_zeros()

        width, size = A.shape[1], sum(A.shape)
        places = np.concatenate([np.arange(len(columns)), width + np.arange(len(rows))])
        P = None if given.P is None else matrix_of(_resized(array_of(given.P), columns, width), 0.0)
        self.model = model = Model(matrix_of(A, 0.0), P, self._cones(given.cones, stays, places, size))
        lower, upper, offset = np.asarray(model.lower), np.asarray(model.upper), np.asarray(model.offset)
        lower[:], upper[:], model.constant = -np.inf, np.inf, given.constant
        lower[places], upper[places] = np.asarray(given.lower)[stays], np.asarray(given.upper)[stays]
        offset[places], offset[size - len(copied) :] = self._offset[stays], self._offset[copied] * ~linked
        np.asarray(model.c)[: len(columns)] = np.asarray(given.c)[columns]

    def _cones(self, given: ConeTable, stays: Mask, places: Indices, size: int) -> ConeTable:
        """The cones that stay whole, with the kept entries at their new places, and then the cliques."""
        new_places = np.full(len(stays), NONE, np.intp)
        new_places[stays] = places
        for split in self._splits:
            new_places[split.members[0]] = NONE
        whole = given.relocated(new_places, size)
        orders = np.concatenate([split.tree.orders for split in self._splits])
        return ConeTable(
            size,
            np.append(whole.kinds, np.full(len(orders), SEMIDEFINITE)),
            np.append(whole.starts, len(whole.members) + np.cumsum(orders * (orders + 1) // 2)),
            np.append(whole.members, np.arange(size - self._starts[-1], size)),
            np.append(whole.parameters, orders),
        )

    def forward(self, point: Triple) -> Triple:
        values, multipliers = self._functions @ point.x - self._offset, np.concatenate([point.z, point.y])
        sums, copies = [], []
        for _, members, tree, is_sum in self._splits:
            sums.append(tree.split((values if is_sum else multipliers)[members]))
            copies.append(multipliers[members[tree.entries]] if is_sum else sums[-1])
            multipliers[members] = 0.0
        # A link carries its own copy and those of the same entry further down.
        wanted, links = np.concatenate(sums)[self._linked], self._links[self._linked]
        moved = sp.linalg.spsolve_triangular(links, wanted, lower=False) if len(wanted) else wanted
        x, y = np.append(point.x[self._columns], moved), np.concatenate([point.y[self._rows], *copies])
        return Triple(x, y, np.append(multipliers[self._columns], 0 * moved))

    def back(self, point: Triple, *, ray: bool = False) -> Triple:
        (size, n), columns, rows = self._functions.shape, self._columns, self._rows
        x, multipliers = np.zeros(n), np.zeros(size)
        x[columns], multipliers[columns] = point.x[: len(columns)], point.z[: len(columns)]
        multipliers[n + rows] = point.y[: len(rows)]
        for split, copies in zip(self._splits, np.split(point.y, len(rows) + self._starts)[1:], strict=False):
            _, members, tree, is_sum = split
            if is_sum:
                multipliers[members] = tree.complete(copies)
                continue
            multipliers[members] = np.bincount(tree.entries, copies, len(members))
            offset, gaps = self._offset[members] * (not ray), split.gaps()
            whole = tree.complete(self._functions[members[tree.entries]] @ x - offset[tree.entries])
            private = self._functions[members[gaps]]
            x[private.indices] = (whole + offset)[gaps] / private.data
            # A matrix of variables takes the shifted diagonal too, which spares it the check's projection.
            x[members[members < n]] = whole[members < n]
        return Triple(x, multipliers[n:], multipliers[:n])


def _links(linked: Mask, above: Indices) -> sp.csr_array:
    """A column for each linked copy, which adds to that and takes from the parent's."""
    own = np.flatnonzero(linked)
    places = np.concatenate([own, above[own]]), np.tile(np.arange(len(own)), 2)
    return sp.csr_array((np.repeat([1.0, -1.0], len(own)), places), (len(linked), len(own)))


def _resized(P: Matrix, columns: Indices, width: int) -> Matrix:
    kept = sp.csr_array(P)[columns][:, columns]
    kept.resize((width, width))
    return cast(Matrix, kept)
