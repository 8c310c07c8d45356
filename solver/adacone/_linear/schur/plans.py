"""How to eliminate each semidefinite block, by predicted cost."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet
from adacone._cones.semidefinite import Semidefinite
from adacone._devices import HOST
from adacone._devices.arrays import Mask
from adacone._engine.terms import FLOP
from adacone._iterate.linear import Cost
from adacone._linear.schur.constraints import GATHER
from adacone._linear.schur.layout import Layout
from adacone._linear.schur.solver import Schur, hessian, projection_seconds
from adacone._linear.schur.systems import DenseSystem, SparseSystem
from adacone._problem.standard import ScaledMatrix

#: A block first gets a diagonal O if each factorisation of its Gram matrix would cost this many projections,
#: and at least this many nominal seconds.
DEAR, NOTICEABLE = 100.0, 0.05


def schur_solvers(matrix: ScaledMatrix, cones: ConeSet, family: Semidefinite) -> Iterator[partial[Schur]]:
    """The solver that eliminates every block, and before it one that leaves in any blocks that are dear.

    A block that has about as many constraints as entries is dear in both ways. With a diagonal O it costs
    little, but may take many iterations. So that is tried for as long as the full solve would take.
    """
    A, curved = sp.csc_array(matrix.explicit()), np.diff(hessian(matrix).indptr) > 0
    allowed, none = family.sum(1.0 * curved[family.members]) == 0, np.zeros(family.count, bool)

    def layout(onto_rows: Mask, staying: Mask = none) -> Layout:
        return Layout(A, family, curved, onto_rows & ~staying, ~onto_rows & ~staying)

    layouts = [layout(allowed), layout(none)]
    fewer_rows = allowed & (layouts[0].counts <= layouts[1].counts)
    if fewer_rows.any() and (fewer_rows != allowed).any():
        layouts.append(layout(fewer_rows))
    full = min(layouts, key=lambda each: _predict(each).total)
    del layouts

    build = partial(_built, matrix, cones)
    cost, counts = _predict(full), full.counts.astype(float)
    seconds = counts**3 / 3 * FLOP + 4 * counts**2 * GATHER
    dear = seconds > np.maximum(DEAR * projection_seconds(family.parameters), NOTICEABLE)
    if dear.any():
        fits = HOST.has_room(cost.memory)
        yield partial(build, layout(full.onto_rows, dear), cost.total if fits else math.inf)
        if not fits:
            return
    yield partial(build, full, math.inf)


def _predict(layout: Layout) -> Cost:
    """A rough cost, from the sizes alone."""
    dense = DenseSystem.predict(layout.width, len(layout.rows))
    sparse = SparseSystem.predict(layout.size + layout.entries, layout.counts)
    cost = min(dense, sparse, key=lambda each: each.total)
    return cost._replace(factor=cost.factor + 4 * float(np.square(layout.counts, dtype=float).sum()) * GATHER)


def _built(matrix: ScaledMatrix, cones: ConeSet, layout: Layout, seconds: float) -> Schur:
    HOST.require(_predict(layout).memory)
    solver = Schur(matrix, cones, layout, seconds)
    HOST.require(solver.cost.memory)
    return solver
