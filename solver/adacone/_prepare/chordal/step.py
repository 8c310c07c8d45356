"""The preparing step. It treats a cone with unused entries and its dual alike.

- If the unused entries are **zero**, the cone's matrix is a sum over the cliques. A new free variable moves
  each shared entry between a clique and its parent. The multiplier is completed afterwards.
- If they are **open**, because each has a variable that occurs nowhere else, every clique takes a copy of
  its entries. The matrix is completed afterwards, and the multiplier is a sum.
"""

from typing import NamedTuple, cast

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet, Domain
from adacone._cones.semidefinite import Semidefinite
from adacone._devices.arrays import Indices, Mask, Matrix
from adacone._prepare.chordal.plan import may_pay, plan
from adacone._prepare.chordal.tree import CliqueTree
from adacone._prepare.step import Step
from adacone._problem.model import Model, Triple
from adacone._rules import on


class Split(NamedTuple):
    """One cone's number in its family, its entries among the variables and the rows, and its cliques."""

    cone: int
    members: Indices
    tree: CliqueTree
    is_sum: bool

    def gaps(self) -> Mask:
        """Which of its entries are in no clique."""
        return np.logical_not(np.bincount(self.tree.entries, minlength=len(self.members)))


def split_cones(model: Model) -> "Cliques | None":
    """The step, if a sparse model has a cone for which it is predicted to pay."""
    A, (m, n), domain, family = model.A, model.A.shape, model.domain, model.domain.cones.semidefinite
    if isinstance(A, np.ndarray) or not (family and may_pay(int(family.parameters.max())) and on("cliques")):
        return None
    in_rows, lengths = np.bincount(A.indices, minlength=n), np.diff(A.indptr)
    idle = model.c == 0 if model.P is None else (model.c == 0) & (model.P.diagonal() == 0)
    free = (np.isinf(domain.lower) & np.isinf(domain.upper) & ~domain.cones.mask(n + m))[:n]
    is_zero = np.concatenate([np.zeros(n, bool), (lengths == 0) & (model.apex == 0)])
    is_open = np.concatenate([idle & (in_rows == 0), np.zeros(m, bool)])
    single = np.flatnonzero(lengths == 1)
    columns = A.indices[A.indptr[single]]
    is_open[n + single] = (idle & free & (in_rows == 1))[columns] & (A.data[A.indptr[single]] != 0)

    # What an entry couples: the variables in its row for a sum, and else the other rows of its variables.
    uses = sp.csr_array((in_rows[A.indices] - 1.0, A.indices, A.indptr), A.shape).sum(axis=1)
    splits = []
    for cone, order in enumerate(family.parameters.astype(int).tolist()):
        if not may_pay(order):
            continue
        members = family.members[family.heads[cone] :][: family.sizes[cone]]
        is_sum = bool(is_zero[members].sum() >= is_open[members].sum())
        used = np.flatnonzero(~(is_zero if is_sum else is_open)[members])
        if len(used) == len(members):
            continue
        terms = np.concatenate([in_rows, lengths if is_sum else uses])[members[used]]
        starts = np.append(0, np.cumsum(np.arange(order, 1, -1)))
        j = np.searchsorted(starts, used, "right") - 1
        most = n if is_sum else m - int((members >= n).sum())
        if tree := plan(order, j + used - starts[j], j, terms, most):
            splits.append(Split(cone, members, tree, is_sum))
    return Cliques(model, family, splits) if splits else None


class Cliques(Step):
    """The links follow the kept variables, and the copies follow the kept rows."""

    def __init__(self, given: Model, family: Semidefinite, splits: list[Split]) -> None:
        (m, n), domain, self._splits = given.A.shape, given.domain, splits
        #: Every variable and every row as a function of x is `_functions` times x, less `_apex`.
        self._functions = functions = sp.vstack([sp.eye_array(n, format="csr"), given.A], format="csr")
        self._apex = np.concatenate([np.zeros(n), given.apex])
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
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        lower[places], upper[places] = domain.lower[stays], domain.upper[stays]
        kept = np.flatnonzero(stays)
        others = [each for each in domain.cones.families if each is not family]
        families = [each.relocated(places[np.searchsorted(kept, each.members)]) for each in others]
        whole = ~np.isin(np.arange(family.count), [split.cone for split in splits])
        members = places[np.searchsorted(kept, family.members[whole[family.owner]])]
        orders = np.concatenate([family.parameters[whole], *(split.tree.orders for split in splits)])
        members = np.concatenate([members, np.arange(size - len(copied), size)])
        families.append(Semidefinite(members, (orders * (orders + 1) // 2).astype(np.int64), orders))

        c = np.concatenate([given.c[columns], np.zeros(links.shape[1])])
        apex = np.concatenate([given.apex[rows], self._apex[copied] * ~linked])
        P = None if given.P is None else _resized(given.P, columns, width)
        self.model = Model(A, c, apex, Domain(lower, upper, ConeSet(families)), given.constant, given.sign, P)

    def forward(self, point: Triple) -> Triple:
        values, multipliers = self._functions @ point.x - self._apex, np.concatenate([point.z, point.y])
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
            apex, gaps = self._apex[members] * (not ray), split.gaps()
            whole = tree.complete(self._functions[members[tree.entries]] @ x - apex[tree.entries])
            private = self._functions[members[gaps]]
            x[private.indices] = (whole + apex)[gaps] / private.data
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
