"""A model made ready for the methods, with the work on it that outlasts a solve."""

from typing import Any

import cython

from adacone._engine.terms import SEMIDEFINITE, THREADED_ORDER

if not cython.compiled:
    from adacone._engine.active_set import ActiveSet
    from adacone._engine.arrays import reals
    from adacone._engine.certificates import Certifier
    from adacone._engine.cones import ConeTable
    from adacone._engine.form import StandardForm
    from adacone._engine.interior_point import InteriorPoint
    from adacone._engine.kkt import ConePattern, KktSolver, SparseKkt
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Data, Flag, Vector, exp, inf, log, truncated
    from adacone._engine.scaling import Scales
    from adacone._engine.schur import SchurKkt
    from adacone._engine.semidefinite import SemidefiniteGeometry

#: New scale factors are worth the work if one differs from the old by this factor.
UNEVEN = 10.0


class PreparedProblem:
    """A model that is scaled and in standard form. It gets its KKT solver once that has been chosen."""

    def __init__(
        self, form: StandardForm, monitor: Monitor, is_dual: Flag, earlier: "PreparedProblem | None"
    ) -> None:
        self.form, self.monitor, self.is_dual, self.linear_solver = form, monitor, is_dual, "none"
        self.certifier = Certifier(self.monitor.check, form, is_dual)
        #: Both are None where the interior-point method cannot run.
        self.interior_point: InteriorPoint = None  # type: ignore[assignment]
        self.active_set: ActiveSet = None  # type: ignore[assignment]
        #: The sparse back end, once it is ordered; and that of an earlier problem, whose ordering may serve.
        self.sparse: SparseKkt = None  # type: ignore[assignment]
        self.earlier = None if earlier is None else earlier.sparse
        #: The back end for semidefinite cones, once it is made.
        self.schur: SchurKkt = None  # type: ignore[assignment]
        #: The form's matrices as array code needs them, once it has asked.
        self.scaled_matrix: Any = None
        self.splits_first, self.may_use_interior_point, self.has_new_matrices = False, True, False
        #: Whether array code has chosen its linear solver and its first method; and whether the matrices have
        #: since changed so much that the problem must be prepared anew.
        self.uses_array_code = self.is_outdated = False

    def refresh(self, is_cold: Flag) -> Flag:
        """Take the model's new data. False if that needs a standard form with other slack variables.

        A warm start may keep the slack of a row that has become an equality. A cold solve may not, so that
        it does not depend on earlier solves.
        """
        if self.is_outdated or not self.form.fits(is_cold):
            return False
        # New vectors change the scale factors of the model's connected components, and so the scaled P.
        self.has_new_matrices |= self.form.refresh()
        if self.has_new_matrices and self.sparse is not None and self.sparse.ldl is not None:
            self.sparse.load(self.form.curvature)
        self.has_new_matrices = False
        return True

    def rescaled(self, logs: Data) -> "PreparedProblem | None":
        """The same problem with these logarithms added to those of its scales; None if they are small."""
        size, most = self.form.model.size, 0.0
        start, fitted = reals(size), reals(size)
        for j in range(self.form.n):
            fitted[self.form.origins[j]] = logs[j]
        self.form.model.cones.fit_scales(fitted, reals(size, 1.0))
        for k in range(len(start)):
            start[k], most = self.form.scales.scales[k] * exp(fitted[k]), max(most, abs(fitted[k]))
        if not (self.form.is_scaled and log(UNEVEN) <= most < inf):
            return None
        form = StandardForm(self.form.source, Scales(self.form.model, start), True)
        prepared = PreparedProblem(form, self.monitor, self.is_dual, self)
        prepared.may_use_interior_point = self.may_use_interior_point
        return prepared

    def imbalance(self) -> Vector:
        """The logarithms, of mean 0 on each cone, that would even out the last interior x and z."""
        logs, cones, point = reals(self.form.n), self.form.cones, self.interior_point.point
        for cone in range(cones.count):
            first, end, total = cones.starts[cone], cones.starts[cone + 1], 0.0
            for at in range(first, end):
                j = cones.members[at]
                of_x, of_z = abs(point.x[j]) / self.form.typical_x, abs(point.z[j]) / self.form.typical_z
                logs[j] = log((of_x + 1) / (of_z + 1)) / 2
                total += logs[j]
            for at in range(first, end):
                logs[cones.members[at]] -= total / (end - first)
        geometry = SemidefiniteGeometry(cones.largest_order, cones.members)
        for cone in cones.of_kind(SEMIDEFINITE):
            geometry.imbalance(truncated(cones.parameters[cone]), point.x, point.z, logs, cones.starts[cone])
        return logs

    def sparse_solver(self, has_cone_blocks: Flag) -> SparseKkt:
        """The sparse back end, ordered. The flag is False for the paper's diagonal scaling of cones."""
        if self.sparse is None:
            cones: ConeTable = self.form.cones if has_cone_blocks else self.form.cones.part(0, 0)
            pattern = ConePattern(cones, self.form.n + self.form.m, True)
            self.sparse, self.earlier = SparseKkt(self.form, pattern, self.earlier), None
        return self.sparse

    def use_sparse(self) -> None:
        self.sparse.allocate()
        if self.interior_point is None or self.interior_point.kkt is not self.sparse:
            self.use(self.sparse, "supernodal")

    def has_small_blocks(self) -> Flag:
        """Whether BLAS should stay on one thread. The factorisation has threads of its own."""
        return 0 < self.form.cones.largest_order < THREADED_ORDER

    def schur_solver(self) -> SchurKkt:
        """The back end that eliminates all the semidefinite cones."""
        if self.schur is None:
            self.schur = SchurKkt(self.form)
        return self.schur

    def use_schur(self) -> None:
        self.schur_solver().analysed().allocate()
        if self.interior_point is None or self.interior_point.kkt is not self.schur:
            self.use(self.schur, "schur")

    def use(self, kkt: KktSolver, name: str) -> None:
        """Let the methods solve with this back end."""
        self.linear_solver = name
        self.interior_point = InteriorPoint(kkt, self.monitor, self.certifier)
        if kkt is self.sparse and not self.form.cones.count:
            self.active_set = ActiveSet(self.sparse, self.monitor, self.certifier)
