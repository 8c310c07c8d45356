"""The KKT solver for semidefinite cones. It eliminates them, and finds their whole direction."""

import cython

from adacone._engine.terms import NONE, ONTO_ROWS

if not cython.compiled:
    from adacone._engine.arrays import fill, reals
    from adacone._engine.blocks import Blocks
    from adacone._engine.constraints import Constraints
    from adacone._engine.elimination import Elimination
    from adacone._engine.form import StandardForm
    from adacone._engine.kkt import ConePattern, Direction, KktSolver
    from adacone._engine.native import Data, Flag, Index, Vector
    from adacone._engine.schur_system import SchurSystem


class SchurKkt(KktSolver):
    """Building one only chooses the unknowns. `analysed` orders them, and `system.allocate` takes memory.

    On a block, ΔS is the sum of the constraint matrices times the unknowns, and of a *base* that the
    residuals give. Then ΔX = R − K(ΔS).
    """

    def __init__(self, form: StandardForm) -> None:
        KktSolver.__init__(self, form, ConePattern(form.cones, form.n + form.m, False))
        self.elimination, self.blocks, self.cones = Elimination(form), Blocks(form.cones), form.cones
        self.system: SchurSystem = None  # type: ignore[assignment]

    def analysed(self) -> SchurSystem:
        if self.system is None:
            self.system = SchurSystem(self, self.elimination, self.blocks)
            self.constraints: Constraints = self.system.constraints
            self.right: Vector = reals(self.system.size)
            #: For each constraint matrix, its inner product with K of the base, for whole residuals.
            self.of_base: Vector = reals(len(self.constraints.unknowns))
        return self.system

    def forget(self) -> None:
        with cython.gil:
            self.system.forget()

    def solve_accurately(self) -> None:
        self.blocks.is_careful = True

    def factor_accurately(self) -> Flag:
        with cython.gil:
            is_new: Flag = self.system.factor_accurately()
        return is_new

    def factor(self, share: float, least: float) -> None:
        self.system.factor(share, least)
        self.has_same_residuals = False

    def solve(
        self, direction: Direction, dual: Data, primal: Data, dual_factor: float, primal_factor: float
    ) -> None:
        n = self.form.n
        fill(self.right, 0.0)
        for k in range(n + self.form.m):
            unknown = self.elimination.unknowns[k]
            if unknown != NONE:
                self.right[unknown] = (
                    direction.x[k] + dual_factor * dual[k] if k < n else primal_factor * primal[k - n]
                )
        for cone in self.elimination.own:
            if self.elimination.ways[cone] == ONTO_ROWS:
                self._add_to_right(
                    cone, direction.z, direction.target, dual, primal, dual_factor, dual_factor
                )
            else:
                self._add_to_right(
                    cone, direction.x, direction.target, dual, primal, dual_factor, primal_factor
                )
        self.has_same_residuals = True
        self.system.solve(self.right)
        for k in range(n + self.form.m):
            unknown = self.elimination.unknowns[k]
            if unknown != NONE:
                direction.unknowns[k] = self.right[unknown] if k < n else -self.right[unknown]
        for cone in self.elimination.own:
            if self.elimination.ways[cone] == ONTO_ROWS:
                self._write_base(cone, direction.z, dual, primal, dual_factor)
                self._complete(cone, direction.z, direction.x, direction.target)
                continue
            self._write_base(cone, direction.x, dual, primal, primal_factor)
            self._complete(cone, direction.x, direction.z, direction.target)
            for at in range(self.cones.starts[cone], self.cones.starts[cone + 1]):
                j = self.cones.members[at]
                if self.elimination.defining[j] != NONE:
                    left = direction.z[j] + dual_factor * dual[j]
                    direction.y[self.elimination.defining[j]] = -left * self.elimination.inverses[j]

    def _write_base(self, cone: Index, out: Vector, dual: Data, primal: Data, share: float) -> None:
        is_on_rows: Flag = self.elimination.ways[cone] == ONTO_ROWS
        for at in range(self.cones.starts[cone], self.cones.starts[cone + 1]):
            j = self.cones.members[at]
            i = self.elimination.defining[j]
            if is_on_rows:
                out[j] = -share * dual[j]
            else:
                out[j] = 0.0 if i == NONE else share * primal[i] * self.elimination.inverses[j]

    def _add_to_right(
        self,
        cone: Index,
        work: Vector,
        target: Data,
        dual: Data,
        primal: Data,
        dual_factor: float,
        share: float,
    ) -> None:
        """Add the inner products with R − K(base), and with the defined entries' dual residuals."""
        first, end = self.constraints.first_matrix[cone], self.constraints.first_matrix[cone + 1]
        base, sign = (
            self.constraints.first_position[cone],
            -1.0 if self.elimination.ways[cone] == ONTO_ROWS else 1.0,
        )
        if first < end and not self.has_same_residuals:
            self._write_base(cone, work, dual, primal, 1.0)
            self.blocks.choose(cone)
            self.blocks.read(work)
            self.system.gram.apply_at_positions(cone)
            for matrix in range(first, end):
                self.of_base[matrix] = self.constraints.inner_product(matrix, self.system.gram.found)
        for position in range(base, self.constraints.first_position[cone + 1]):
            j = self.constraints.variables[position]
            own = dual_factor * dual[j] if self.elimination.defining[j] != NONE else 0.0
            self.system.gram.found[position - base] = target[j] + own
        for matrix in range(first, end):
            total = (
                self.constraints.inner_product(matrix, self.system.gram.found) - share * self.of_base[matrix]
            )
            self.right[self.constraints.unknowns[matrix]] += sign * total

    def _complete(self, cone: Index, of_s: Vector, of_x: Vector, target: Data) -> None:
        """Find ΔS, given its base, and ΔX."""
        self.constraints.add_combination(cone, self.right, of_s)
        self.blocks.choose(cone)
        self.blocks.read(of_s)
        self.blocks.apply()
        for at in range(self.cones.starts[cone], self.cones.starts[cone + 1]):
            of_x[self.cones.members[at]] = target[self.cones.members[at]]
        self.blocks.add_packed(self.blocks.n, self.blocks.product, -1.0, of_x, self.blocks.first)
