"""The iteration with semidefinite blocks eliminated from the linear system.

It runs in the scaled variables, with each block turned to the eigenvectors of its R. With p the projection of
s, an iteration finds the point of the affine constraints that is nearest to 2p − s, less the scaled cost, and
moves s by its distance from p. Going through x and z instead would take four times as many matrix products,
and would lose the digits that a wide spread of O needs.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet, Scaling
from adacone._cones.semidefinite import Congruence, Semidefinite
from adacone._devices import HOST
from adacone._devices.arrays import Indices, Vector, row_indices
from adacone._engine.native import check_deadline
from adacone._engine.prepared import PreparedProblem
from adacone._engine.schur import SchurKkt
from adacone._engine.terms import CALL, EXPENSIVE_SCHUR, ONTO_COLUMNS, ONTO_ROWS, ROUNDING, SEMIDEFINITE
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import INTERIOR_POINT_STEPS, Cost, LinearSolver, Measurement
from adacone._linear.accelerated import Accelerated
from adacone._linear.cone_entries import ConeWriter
from adacone._problem.standard import ArrayForm, ScaledMatrix

#: The time limit is looked at before each iteration that takes more predicted seconds than this.
LONG_STEP = 0.01
#: A uniform O is tried first if a factorisation is expensive beside a projection, and takes these predicted
#: seconds.
NOTICEABLE = 0.01
#: It is tried for as long as so many factorisations would take.
TRIAL = 12
#: The regularisation of a row, as a share of its entry on the diagonal of AWAᵀ.
SHARE = 1e-13


def semidefinite_solvers(prepared: PreparedProblem, cones: ConeSet) -> Iterator[Callable[[], LinearSolver]]:
    """The solver that eliminates the blocks. If that is expensive, one with a uniform O comes before it."""
    kkt = prepared.schur_solver()
    seconds, memory = kkt.elimination.seconds, 4 * float(np.max(kkt.elimination.counts)) ** 2
    if seconds > max(EXPENSIVE_SCHUR * kkt.form.cones.projection_seconds, NOTICEABLE):
        trial = TRIAL * seconds if HOST.has_room(memory) else math.inf
        yield lambda: Accelerated(
            prepared.scaled_matrix, prepared.sparse_solver(False), kkt.form.cones.projection_seconds, trial
        )
        if trial == math.inf:
            return
    HOST.require(memory)
    yield partial(Schur, prepared.scaled_matrix, cones, kkt)


class Unknowns(NamedTuple):
    """What a solve carries from step to step: y, and the kept variables u once they are known."""

    y: Vector
    u: Vector | None


class Eliminated:
    """The engine's elimination of the blocks, as index arrays and sparse matrices."""

    def __init__(self, matrix: ScaledMatrix, kkt: SchurKkt, family: Semidefinite, ways: Indices) -> None:
        A, n, chosen = sp.csr_array(matrix.explicit()), matrix.shape[1], kkt.elimination
        #: The kept variables and rows, and the entries of the blocks that went each way.
        self.columns, self.rows = map(np.flatnonzero, np.split(np.asarray(chosen.unknowns) >= 0, [n]))
        self.row_entries = family.members[(ways == ONTO_ROWS)[family.owner]]
        self.column_entries = family.members[(ways == ONTO_COLUMNS)[family.owner]]
        self.eliminated = np.concatenate([self.row_entries, self.column_entries])
        #: The entries that rows define, those rows, and the entries' coefficients in them.
        self.defined = np.flatnonzero(np.asarray(chosen.defining) >= 0)
        self.defining = np.asarray(chosen.defining)[self.defined]
        self.pivots = 1 / np.asarray(chosen.inverses)[self.defined]
        #: The kept rows on the kept variables, and the transpose of that.
        self.A = A[self.rows][:, self.columns]
        self.transposed = sp.csr_array(self.A.T)
        #: Times the kept variables, it gives all the others that depend on them too, but for a constant.
        each = sp.eye_array(n, format="csr")
        definitions = sp.diags_array(-1 / self.pivots) @ A[self.defining][:, self.columns]
        self.T = sp.csr_array(each[:, self.columns] + each[:, self.defined] @ definitions)
        #: A row for each kept variable and row, with its constraint matrices in all the eliminated blocks.
        of_columns, of_rows = (each[own].T @ each[own] for own in (self.column_entries, self.row_entries))
        self.coupling = sp.vstack([self.T.T @ of_columns, A[self.rows] @ of_rows], format="csr")


class Schur(LinearSolver):
    """Each block is eliminated as the engine's KKT solver has chosen, and that factors what is left."""

    name = "schur"

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, kkt: SchurKkt) -> None:
        assert cones.semidefinite
        self._kkt, self._system, self._family = kkt, kkt.analysed(), cones.semidefinite
        self._numbers = np.flatnonzero(np.asarray(kkt.form.cones.kinds) == SEMIDEFINITE)
        self._ways = np.asarray(kkt.elimination.ways)[self._numbers]
        self._others = ConeWriter(kkt, [family for family in cones.families if family is not self._family])
        step = self._system.analysis.solve_seconds + kkt.form.cones.projection_seconds + 60 * CALL
        super().__init__(
            matrix, Cost(0.0, self._system.seconds + 100 * CALL, step, self._system.analysis.memory)
        )
        HOST.require(self.cost.memory)

    @cached_property
    def _layout(self) -> Eliminated:
        return Eliminated(self.matrix, self._kkt, self._family, self._ways)

    def load(self, form: ArrayForm) -> None:
        super().load(form)
        self._system.allocate()
        self._system.forget()
        layout = self._layout
        #: 1 for the kept variables whose own block of W⁻¹ is in the system, and 0 for all others.
        self._plain = 1.0 - np.asarray(self._system.is_bare)
        # A free variable that only blocks constrain has no term of its own, which would slow it down.
        self._loose = np.setdiff1d(np.flatnonzero(self._plain == 0), layout.eliminated)
        self._constant = np.zeros(len(form.c))
        self._constant[layout.defined] = form.b[layout.defining] / layout.pivots
        self._P = hessian(self.matrix, form.curvature)[layout.columns][:, layout.columns]
        self._c = layout.T.T @ form.c

    def factor(self, scaling: Scaling) -> None:
        layout, family, domain = self._layout, self._family, scaling.domain
        others = [metric for metric in scaling.metrics if not isinstance(metric, Congruence)]
        (metric,) = (metric for metric in scaling.metrics if isinstance(metric, Congruence))
        self.scaling, self._metric = scaling, metric

        # O for variables whose semidefinite blocks are turned.
        scale = scaling.scale.copy()
        scale[family.members] *= metric.stretch
        self._turned = Scaling(domain, scale, scaling.mu, others)
        #: What takes a turned and scaled entry of an eliminated block to one of X; 0 for other variables.
        self._to_x = np.zeros(len(scale))
        self._to_x[layout.row_entries] = scale[layout.row_entries]
        self._to_x[layout.column_entries] = 1 / scale[layout.column_entries]
        for batch, spectrum in zip(family.batches, metric.spectra, strict=True):
            for cone, basis, logs in zip(batch.which, *spectrum, strict=True):
                root = basis * np.exp(logs / (2 if self._ways[cone] == ONTO_ROWS else -2))
                self._kkt.blocks.take_root(self._numbers[cone], root.ravel())
        np.asarray(self._kkt.diagonal)[:] = scale**-2
        self._others.write(others)
        self._system.factor(SHARE, ROUNDING * scaling.mu)
        if self._system.has_weak_pivot() and self._system.factor_accurately():
            self._system.factor(SHARE, ROUNDING * scaling.mu)

    def step(self, x: Vector, y: Unknowns, z: Vector) -> tuple[Vector, Unknowns]:
        current = self.advance(self.scaling.apply(x, -1) - self.scaling.apply(z, 1), y, 1)
        return current.dx, current.y

    def interior_point_cost(self, cones: ConeSet) -> float:
        splitting = self.cost.factor + (self.conditioning_interval() + 8) * self.cost.step
        return INTERIOR_POINT_STEPS * (self.cost.factor + self.cost.step) / splitting

    def carry(self, y: Vector) -> Unknowns:
        return Unknowns(y, None)

    def advance(self, s: Vector, y: Unknowns, count: int, relaxation: float = 1.0) -> Iterate:
        with self._family.threads():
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
        family, entries, x = self._family, self._layout.column_entries, current.x.copy()
        if len(entries):
            with family.threads():
                x[family.members] = self._metric.project(current.u[family.members])
            x[self._layout.row_entries] = current.x[self._layout.row_entries]
        return self.measure_point(x, current.y.y, current.z, current.u)

    def _project(self, reflected: Vector, known: Vector, u: Vector, y: Vector) -> tuple[Vector, Vector]:
        """The next u and y. It brings `known` up to date with them."""
        layout, apply, right = self._layout, self._turned.apply, np.zeros(self._system.size)
        kept, width, size = layout.columns, len(layout.columns), len(layout.columns) + len(layout.rows)
        right[:width] = apply(self._plain * (reflected - known), -1)[kept] - self._c + layout.transposed @ y
        if self._P.nnz:
            right[:width] -= self._P @ u
        right[width:size] = self.form.b[layout.rows] - layout.A @ u
        gap = reflected - known
        gap[layout.row_entries] -= 2 * reflected[layout.row_entries]
        right[:size] += layout.coupling @ self._turn(self._to_x * gap, back=True)

        self._system.solve(change := right)
        change[width:] *= -1
        known += self._to_x * self._turn(layout.coupling.T @ change[:size])
        if width:
            moved = np.zeros(len(known))
            moved[kept] = change[:width]
            moved[layout.eliminated] = 0.0
            known += apply(moved, -1)
        return u + change[:width], y + change[width:size]

    def _turn(self, v: Vector, *, back: bool = False) -> Vector:
        members, turned = self._family.members, v.copy()
        turned[members] = self._metric.turn(v[members], back=back)
        return turned


def hessian(matrix: ScaledMatrix, curvature: Vector | None = None) -> sp.csr_array:
    """P on all the variables, with its rows and its columns multiplied by a form's `curvature`."""
    P = sp.csr_array((0, 0) if matrix.P is None else matrix.P, copy=True)
    if curvature is not None:
        P.data *= curvature[row_indices(P)] * curvature[P.indices]
    size = matrix.shape[1]
    return sp.csr_array((P.data, P.indices, np.pad(P.indptr, (0, size - P.shape[0]), "edge")), (size, size))
