"""The iteration with semidefinite blocks eliminated from the linear system.

It runs in the scaled variables, with each block turned to the eigenvectors of its R. With p the projection of
s, an iteration finds the point of the affine constraints that is nearest to 2p − s, less the scaled cost, and
moves s by its distance from p. Going through x and z instead would take four times as many matrix products,
and would lose the digits that a wide spread of O needs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet, Metric, Scaling
from adacone._cones.semidefinite import Congruence
from adacone._cones.semidefinite_path import MatrixPair
from adacone._devices import HOST
from adacone._devices.arrays import Vector, row_indices
from adacone._engine.native import check_deadline
from adacone._engine.terms import CALL, FLOP, ROUNDING, WORD
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import PATH_STEPS, Cost, LinearSolver, Measurement
from adacone._linear.cone_entries import ConeEntries
from adacone._linear.schur.layout import Layout
from adacone._linear.schur.systems import DenseSystem, Pattern, SparseSystem, System
from adacone._problem.standard import ScaledMatrix, StandardForm

#: A factorisation that takes fewer nominal seconds than this runs on one thread.
THREADED_SECONDS = 0.1
#: The time limit is looked at before each iteration that takes more nominal seconds than this.
LONG_STEP = 0.01


def projection_seconds(orders: Vector) -> Vector:
    """The nominal time of projecting onto a cone of each order."""
    return 12 * orders**3 * FLOP + 150 * orders**2 * WORD + CALL


class Unknowns(NamedTuple):
    """What a solve carries from step to step: y, and the kept variables u once they are known."""

    y: Vector
    u: Vector | None


class Schur(LinearSolver):
    """Each block is eliminated as its `Layout` says."""

    name = "schur"

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, layout: Layout, seconds: float) -> None:
        """`seconds` is the nominal time of a solve with the next solver, or infinite if there is none."""
        self._layout, self._cliques = layout, layout.cliques()
        kept, width = layout.columns, layout.width
        self._A, self._transposed = layout.A, sp.csr_array(layout.A.T)
        self._T_transposed = sp.csr_array(layout.T.T)
        self._in_cone = cones.mask(matrix.shape[1])
        self._eliminated = np.concatenate([layout.row_entries, layout.column_entries])

        pivots = [np.ones(width), -np.ones(len(layout.rows))]
        self._other_cones: list[ConeEntries] = []
        for family in cones.families:
            if family is not layout.family:
                moved = family.relocated(np.searchsorted(kept, family.members))
                self._other_cones.append(ConeEntries(moved, sum(map(len, pivots))))
                pivots.append(self._other_cones[-1].pivots)
        self._pivots = np.concatenate(pivots)
        self._a, self._p = sp.coo_array(layout.A), sp.triu(hessian(matrix)[kept][:, kept], 1, format="coo")
        diagonal = np.arange(len(self._pivots))
        rows = [diagonal, self._a.col, self._p.row, *(part.rows for part in self._other_cones)]
        columns = [diagonal, width + self._a.row, self._p.col, *(part.columns for part in self._other_cones)]
        pattern = Pattern(np.concatenate(rows), np.concatenate(columns), self._pivots > 0)
        self._system = self._cheaper_system(pattern)

        projection = float(projection_seconds(layout.family.parameters).sum()) + 50 * CALL
        costs = (clique.constraints.cost for clique in self._cliques)
        super().__init__(matrix, self._system.cost.plus(*costs, Cost(0.0, 0.0, projection, 0.0)))
        self.provisional = seconds < math.inf
        self.patience = seconds / (self.cost.factor + self.conditioning_interval() * self.cost.step)

    def _cheaper_system(self, pattern: Pattern) -> System:
        dense = DenseSystem(pattern, self._cliques)
        least = SparseSystem.predict(len(pattern.rows), self._layout.counts)
        if dense.cost.total <= least.total:
            return dense
        HOST.require(min(least.memory, dense.cost.memory))
        return min(dense, SparseSystem(pattern, self._cliques), key=lambda system: system.cost.total)

    def load(self, form: StandardForm) -> None:
        super().load(form)
        self._system.forget()
        layout, domain, kept = self._layout, form.domain, self._layout.columns
        # A free variable that only blocks constrain needs no term of its own, which would slow it down.
        free = (np.isinf(domain.lower) & np.isinf(domain.upper) & ~self._in_cone)[kept]
        in_rows = np.diff(self._transposed.indptr) > 0
        self._loose = kept[free & layout.coupled[: layout.width] & ~in_rows]
        #: 1 for the kept variables whose own block of W⁻¹ is in the system, and 0 for all others.
        self._plain = np.zeros(len(form.c))
        self._plain[kept] = 1.0
        self._plain[self._loose] = self._plain[self._eliminated] = 0.0
        self._constant = np.zeros(len(form.c))
        self._constant[layout.defined] = form.b[layout.defining] / layout.pivots
        self._P = hessian(self.matrix, form.curvature)[kept][:, kept]
        self._c = self._T_transposed @ form.c

    def factor(self, scaling: Scaling) -> None:
        layout, family, domain = self._layout, self._layout.family, scaling.domain
        others = [metric for metric in scaling.metrics if not isinstance(metric, Congruence)]
        (metric,) = (metric for metric in scaling.metrics if isinstance(metric, Congruence))
        staying = ~(layout.onto_rows | layout.onto_columns)
        if staying.any():
            metric, scale = metric.diagonal_on(staying), scaling.scale.copy()
            scale[family.members] = np.exp(metric.log_scale)[family.owner]
            metrics = [metric if isinstance(each, Congruence) else each for each in scaling.metrics]
            scaling = Scaling(domain, scale, scaling.mu, metrics)
        self.scaling, self._metric = scaling, metric

        # O for variables whose semidefinite blocks are turned.
        scale = scaling.scale.copy()
        scale[family.members] *= metric.stretch
        self._turned = Scaling(domain, scale, scaling.mu, others)
        for clique in self._cliques:
            basis, logs = (part[clique.places] for part in metric.spectra[clique.batch])
            clique.constraints.scale(basis * np.exp(logs / (2 if clique.onto_rows else -2))[:, None])

        self._factor_system(others)

    def _factor_system(self, others: Sequence[Metric]) -> None:
        """Factor under the O in `_turned`, with the cliques as they are now scaled."""
        layout, scale, diagonal = self._layout, self._turned.scale, self._pivots.copy()
        diagonal[: layout.size] = 0.0
        diagonal[: layout.width] = (self._plain / scale**2)[layout.columns]
        blocks = [part.values(each, diagonal) for part, each in zip(self._other_cones, others, strict=True)]
        diagonal[: layout.width] += self._P.diagonal()
        coupling = self._P[self._p.row, self._p.col] if self._p.nnz else np.zeros(0)
        values = np.concatenate([diagonal, self._a.data, coupling, *blocks])
        with HOST.session(1 if self.cost.factor < THREADED_SECONDS else None):
            self._system.factor(values, ROUNDING * self._turned.mu)

    def step(self, x: Vector, y: Unknowns, z: Vector) -> tuple[Vector, Unknowns]:
        current = self.advance(self.scaling.apply(x, -1) - self.scaling.apply(z, 1), y, 1)
        return current.dx, current.y

    def path_cost(self, cones: ConeSet) -> float:
        layout = self._layout
        if not (layout.onto_rows | layout.onto_columns).all():
            return math.inf
        splitting = self.cost.factor + (self.conditioning_interval() + 8) * self.cost.step
        return PATH_STEPS * (self.cost.factor + 2 * self.cost.step) / splitting

    def factor_on_path(self, scaling: Scaling, metrics: Sequence[Metric], pair: MatrixPair | None) -> None:
        assert pair
        layout, self._residuals = self._layout, np.zeros(0)
        self.scaling = self._turned = scaling
        with layout.family.threads():
            batches = enumerate(layout.family.batches)
            self._factors = [pair.factors(at, layout.onto_columns[batch.which]) for at, batch in batches]
        for clique in self._cliques:
            clique.constraints.scale(self._factors[clique.batch][clique.places])
        self._factor_system(metrics)

    def newton(self, dual: Vector, primal: Vector, of_dual: float, of_primal: float, *out: Vector) -> None:
        """Write a direction into x, y, z and the scaled Δx, for the target that follows those.

        On each block, one of Δx and Δz is linear in the system's unknowns, and the other follows from it. The
        first is Δx for a block that went onto columns, and Δz otherwise. With the block's factor F, its
        scaled change is Fᵀ(·)F, and the other's unscaled change is F(·)Fᵀ of the rest of the target.
        """
        layout, (x, y, z, scaled, target), members = self._layout, out, self._layout.family.members
        kept, width, size, on_rows = layout.columns, layout.width, layout.size, layout.row_entries
        offset = np.zeros(len(dual))
        offset[layout.defined], offset[on_rows] = primal[layout.defining] / layout.pivots, -dual[on_rows]
        with layout.family.threads():
            if not np.array_equal(offset, self._residuals):  # several directions share them
                self._residuals, self._scaled_residuals = offset, self._congruent(offset, transposed=True)
            right, linear = np.zeros(len(self._pivots)), of_primal * self._scaled_residuals
            linear[on_rows] = of_dual * self._scaled_residuals[on_rows]
            rest, right[width:size] = target - linear, of_primal * primal[layout.rows]
            right[:width] = of_dual * (self._T_transposed @ dual) + (self._plain * x)[kept]
            for constraints, onto_rows, _, _, entries, unknowns in self._cliques:
                pull = constraints.times(rest[entries]).ravel()
                np.add.at(right, unknowns.ravel(), -pull if onto_rows else pull)
            change = self._system.solve(right)  # Δu, and then −Δy
            for constraints, _, _, _, entries, unknowns in self._cliques:
                linear[entries] += constraints.combine(change[unknowns])
        x[:] = layout.T @ change[:width] + of_primal * offset
        scaled[members], scaled[on_rows] = linear[members], (target - linear)[on_rows]
        y[layout.rows] = -change[width:size]
        y[layout.defining] = -of_dual * dual[layout.defined] / layout.pivots
        z[on_rows] = -of_dual * dual[on_rows]

    def unscale(self, x: Vector, y: Vector, z: Vector, scaled: Vector, target: Vector) -> None:
        """Complete a direction from `newton`, as `KktSolver.complete` does."""
        layout, on_rows, other = self._layout, self._layout.row_entries, target - scaled
        other[on_rows] = scaled[on_rows]
        with layout.family.threads():
            followed = self._congruent(other, transposed=False)
        z[layout.column_entries], x[on_rows] = followed[layout.column_entries], followed[on_rows]
        y[layout.defining] -= z[layout.defined] / layout.pivots
        if len(on_rows):
            z[on_rows] -= self.matrix.transpose_times(y)[on_rows]

    def _congruent(self, v: Vector, *, transposed: bool) -> Vector:
        """FVFᵀ or FᵀVF on each semidefinite block, and 0 elsewhere."""
        family, out = self._layout.family, np.zeros(len(v))
        for factor, (triangle, _, local) in zip(self._factors, family.batches, strict=True):
            entries = family.members[local]
            out[entries] = triangle.congruence(factor.mT if transposed else factor, v[entries])
        return out

    def carry(self, y: Vector) -> Unknowns:
        return Unknowns(y, None)

    def advance(self, s: Vector, y: Unknowns, count: int, relaxation: float = 1.0) -> Iterate:
        with self._layout.family.threads():
            return self._advance(s, y, count, relaxation)

    def _advance(self, s: Vector, carried: Unknowns, count: int, relaxation: float) -> Iterate:
        layout, form, apply, turn = self._layout, self.form, self._turned.apply, self._turn
        kept, on_rows, on_columns = layout.columns, layout.row_entries, layout.column_entries
        s = turn(s)
        p = self.scaling.project(s)
        u = turn(apply(p, 1), back=True)[kept] if carried.u is None else carried.u
        y = carried.y[layout.rows]

        # `known` is what u and y imply for the eliminated blocks, scaled: the point Tu + t of a block that
        # went onto columns, and Aᵀy − c for one that went onto rows.
        whole = np.zeros(len(form.b))
        whole[layout.rows] = y
        implied = layout.T @ u + self._constant
        implied[on_rows] = (self.matrix.transpose_times(whole) - form.c)[on_rows]
        implied = turn(implied)
        known = apply(implied, -1)
        known[on_rows] = apply(implied, 1)[on_rows]

        for left in reversed(range(count)):
            if self.cost.step > LONG_STEP:
                check_deadline()
            reflected = 2 * p - s
            u, y = self._project(reflected, known, u, y)
            affine = known.copy()
            affine[on_rows] += reflected[on_rows]
            change = affine - p
            change[self._loose] = 0.0
            s = s + (relaxation * change if left else change)
            s[self._loose] = affine[self._loose]
            p = self.scaling.project(s)

        # One turn gives the affine point of the blocks on rows, and the multiplier of those on columns.
        last = apply(affine, 1)
        last[on_columns] = apply(reflected - affine, -1)[on_columns]
        last = turn(last, back=True)
        whole[layout.rows], whole[layout.defining] = y, (form.c - last)[layout.defined] / layout.pivots
        point = layout.T @ u + self._constant
        point[on_rows] = last[on_rows]
        x, z, dx = apply(p, 1), apply(p - s, -1), apply(change, 1)
        s, x, z, dx = (turn(v, back=True) for v in (s, x, z, dx))
        return Iterate(s, Unknowns(whole, u), x, z, dx, point)

    def measure(self, current: Iterate) -> Measurement:
        """A block that went onto columns is best reported as the point of the cone nearest to Tu + t."""
        family, entries, x = self._layout.family, self._layout.column_entries, current.x.copy()
        if len(entries):
            with family.threads():
                x[family.members] = self._metric.project(current.u[family.members])
            x[self._layout.row_entries] = current.x[self._layout.row_entries]
        return self.measure_point(x, current.y.y, current.z, current.u)

    def _project(self, reflected: Vector, known: Vector, u: Vector, y: Vector) -> tuple[Vector, Vector]:
        """The next u and y. It brings `known` up to date with them."""
        layout, apply, right = self._layout, self._turned.apply, np.zeros(len(self._pivots))
        kept, width, size = layout.columns, layout.width, layout.size
        if width:
            right[:width] = apply(self._plain * (reflected - known), -1)[kept] - self._c
        if self._P.nnz:
            right[:width] -= self._P @ u
        right[width:size] = self.form.b[layout.rows]
        if self._a.nnz:
            right[:width] += self._transposed @ y
            right[width:size] -= self._A @ u
        for constraints, onto_rows, _, _, entries, unknowns in self._cliques:
            gap = -reflected[entries] - known[entries] if onto_rows else reflected[entries] - known[entries]
            np.add.at(right, unknowns.ravel(), constraints.times(gap).ravel())

        change = self._system.solve(right)
        change[width:] *= -1
        for constraints, _, _, _, entries, unknowns in self._cliques:
            known[entries] += constraints.combine(change[unknowns])
        if width:
            moved = np.zeros(len(known))
            moved[kept] = change[:width]
            moved[self._eliminated] = 0.0
            known += apply(moved, -1)
        return u + change[:width], y + change[width:size]

    def _turn(self, v: Vector, *, back: bool = False) -> Vector:
        members, turned = self._layout.family.members, v.copy()
        turned[members] = self._metric.turn(v[members], back=back)
        return turned


def hessian(matrix: ScaledMatrix, curvature: Vector | None = None) -> sp.csr_array:
    """P on all the variables, with its rows and its columns multiplied by a form's `curvature`."""
    P = sp.csr_array((0, 0) if matrix.P is None else matrix.P, copy=True)
    if curvature is not None:
        P.data *= curvature[row_indices(P)] * curvature[P.indices]
    size = matrix.shape[1]
    return sp.csr_array((P.data, P.indices, np.pad(P.indptr, (0, size - P.shape[0]), "edge")), (size, size))
