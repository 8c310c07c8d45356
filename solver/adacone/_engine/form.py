"""The standard form that every method solves: min ½xᵀPx + cᵀx subject to Ax = b, x in bounds and cones.

Each row that is not an equality gets a slack variable. The matrix is [R·A·C, −E], where R and C are diagonal
and E has a unit column for each slack. It is never written out, so a large dense A needs no copy.
"""

from typing import Self

import cython

from adacone._engine.terms import NONE, TINY, VALUE

if not cython.compiled:
    from adacone._engine.arrays import fill, integers, norm, reals
    from adacone._engine.cones import ConeTable
    from adacone._engine.model import Model, PrimalDual, Reduction
    from adacone._engine.native import Data, Flag, Index, Vector, clip, hypot, sqrt
    from adacone._engine.scaling import Scales


class StandardForm:
    """The model of `source` under its `scales`, with each independent block brought to one size.

    Unless it `is_scaled`, the numbers stay as they are, as the paper's methods need.
    """

    def __init__(self, source: Reduction, scales: Scales, is_scaled: Flag) -> None:
        model: Model = source.model
        self.source, self.model, self.scales, self.is_scaled = source, model, scales, is_scaled
        #: For each variable, its place among the model's variables and rows. The first `width` are no slacks.
        self.origins, self.width, self.m, self.n = integers(model.size), model.n, model.m, 0
        place = integers(model.size, NONE)
        for k in range(model.size):
            if self._is_variable(k):
                self.origins[self.n], place[k] = k, self.n
                self.n += 1
        n, m = self.n, self.m
        self.cones: ConeTable = model.cones.relocated(place, n)
        self.b, self.c, self.lower, self.upper = reals(m), reals(n), reals(n), reals(n)
        #: The diagonals of C and R; and the factors of P's rows and columns.
        self.columns, self.rows, self.curvature = reals(model.n), reals(m), reals(model.n)
        #: What one unit of each variable, of each row and of their multipliers is in the model.
        self.units, self.dual_units = reals(n), reals(n)
        self.row_units, self.multiplier_units = reals(m), reals(m)
        #: For each variable, the size that the data suggests for the objective's gradient.
        self.gradient_sizes = reals(n)
        #: The typical size of an entry of x and of z, and their norms, going by the data.
        self.typical_x = self.typical_z = self.norm_x = self.norm_z = 1.0
        #: A warm start, and room for a point without its noise.
        self.point, self.cleaned, self.work = PrimalDual(n, m), PrimalDual(n, m), reals(max(model.n, m))
        self.refresh()

    def _is_variable(self, k: Index) -> Flag:
        return k < self.width or self.model.lower[k] != self.model.upper[k] or self.width == 0

    def fits(self, is_exact: Flag) -> Flag:
        """Whether each of the model's rows that needs a slack has one, and if it `is_exact` no other row."""
        slack = self.width
        for k in range(self.width, self.model.size):
            if slack < self.n and self.origins[slack] == k and (self._is_variable(k) or not is_exact):
                slack += 1
            elif self._is_variable(k):
                return False
        return slack == self.n

    def refresh(self) -> Flag:
        """Take the model's present vectors and scales. True if that changes the scaled P."""
        width, is_rescaled, block = self.width, False, NONE
        self.typical_x, self.typical_z = self.scales.typical_x, self.scales.typical_z
        # The factors that bring the latest block's x and z to one size, their inverses, and P's.
        of_x = of_z = per_x = per_z = of_curvature = 1.0
        slack = width
        for k in range(self.model.size):
            if self.is_scaled and self.scales.blocks[k] != block:
                block = self.scales.blocks[k]
                of_x = self.scales.size_x[block] / self.typical_x
                of_z = self.scales.size_z[block] / self.typical_z
                per_x, per_z, of_curvature = 1 / of_x, 1 / of_z, sqrt(of_x / of_z)
            scale: float = self.scales.scales[k] if self.is_scaled else 1.0
            inverse: float = self.scales.inverses[k] if self.is_scaled else 1.0
            j, per_unit = k, inverse * per_x
            if k < width:
                has_cost: Flag = self.scales.has_cost[self.scales.blocks[k]] or not self.is_scaled
                self.c[j] = self.model.c[j] * scale * per_z if has_cost else 0.0
                self.gradient_sizes[j] = self.scales.gradient_sizes[j] * scale * per_z if has_cost else 0.0
                curvature: float = 0.0 if self.model.P is None else scale * of_curvature
                is_rescaled |= self.curvature[j] != curvature
                self.columns[j], self.curvature[j] = scale, curvature
            else:
                i, j, has_slack = k - width, slack, slack < self.n and self.origins[slack] == k
                self.rows[i] = inverse
                self.row_units[i], self.multiplier_units[i] = scale * of_x, inverse * of_z
                self.b[i] = (
                    self._side(k, self.model.offset[k] if has_slack else self.model.lower[k]) * per_unit
                )
                if not has_slack:
                    continue
                slack += 1
            self.units[j], self.dual_units[j] = scale * of_x, inverse * of_z
            self.lower[j], self.upper[j] = self.model.lower[k] * per_unit, self.model.upper[k] * per_unit
            self.point.x[j] = clip(0.0, self.lower[j], self.upper[j])
        self.cones.rescale(self.model.cones, self.units)
        self.norm_x, self.norm_z = hypot(norm(self.b), norm(self.point.x)), norm(self.gradient_sizes)
        if not self.is_scaled:
            self.typical_x = max(self.norm_x / sqrt(self.m + 1.0), TINY) if self.norm_x else 1.0
            self.typical_z = max(self.norm_z / sqrt(self.n + 1.0), TINY) if self.norm_z else 1.0
        return is_rescaled

    def _side(self, k: Index, value: float) -> float:
        """Right-hand sides that are all noise stand for 0."""
        is_noise: Flag = not self.scales.has_sides[self.scales.blocks[k]] and not self.scales.is_empty[k]
        return 0.0 if is_noise and self.is_scaled else value

    def times(self, term: Index, x: Data, out: Vector) -> None:
        """Ax, or for MAGNITUDE |A||x|."""
        for j in range(self.width):
            self.work[j] = self.columns[j] * x[j]
        self.model.A.row_sums(term, self.work, out)
        for i in range(self.m):
            out[i] *= self.rows[i]
        for j in range(self.width, self.n):
            out[self.origins[j] - self.width] += -x[j] if term == VALUE else abs(x[j])

    def transpose_times(self, term: Index, y: Data, out: Vector) -> None:
        """Aᵀy, or for MAGNITUDE |A|ᵀ|y|."""
        for i in range(self.m):
            self.work[i] = self.rows[i] * y[i]
        self.model.A.column_sums(term, self.work, out)
        for j in range(self.width):
            out[j] *= self.columns[j]
        for j in range(self.width, self.n):
            multiplier = y[self.origins[j] - self.width]
            out[j] = -multiplier if term == VALUE else abs(multiplier)

    def hessian_times(self, x: Data, out: Vector) -> None:
        """Px. Without a P, and on the slacks, `out` is left as it is."""
        if self.model.P is not None:
            for j in range(self.width):
                self.work[j] = self.curvature[j] * x[j]
            self.model.P.row_sums(VALUE, self.work, out)
            for j in range(self.width):
                out[j] *= self.curvature[j]

    def postsolve(self, x: Data, y: Data, z: Data, is_ray: Flag) -> None:
        """Carry a point or a ray back to the user's model."""
        self._unscale(x, y, z, is_ray)
        self.source.postsolve(is_ray)

    def _unscale(self, x: Data, y: Data, z: Data, is_ray: Flag) -> None:
        """Write the source's point. A block without a cost gets no multipliers."""
        for j in range(self.width):
            kept: Flag = is_ray or self.scales.has_cost[self.scales.blocks[j]]
            self.source.point.x[j] = x[j] * self.units[j]
            self.source.point.z[j] = z[j] * self.dual_units[j] if kept else 0.0
        for i in range(self.m):
            kept = is_ray or self.scales.has_cost[self.scales.blocks[self.width + i]]
            self.source.point.y[i] = y[i] * self.multiplier_units[i] if kept else 0.0
        for j in range(self.width, self.width if is_ray else self.n):
            if z[j] == 0:  # an inactive row's multiplier is only nearly 0, and its bound may be huge
                self.source.point.multipliers[self.origins[j]] = 0.0

    def carry_forward(self) -> None:
        """Make `point` from the point of the user's model."""
        self.source.carry_forward()
        self._scale()

    def take_point_of(self, other: Self) -> None:
        """Make `point` from that of another form of the same model."""
        other._unscale(other.point.x, other.point.y, other.point.z, True)
        self._scale()

    def _scale(self) -> None:
        fill(self.point.x, 0.0)
        for j in range(self.width):
            self.point.x[j] = self.source.point.x[j] / self.units[j]
        if self.n > self.width:
            self.times(VALUE, self.point.x, self.point.y)
        for j in range(self.n):
            i = self.origins[j] - self.width
            self.point.x[j] = self.point.x[j] if i < 0 else self.point.y[i] - self.b[i]
            self.point.z[j] = self.source.point.multipliers[self.origins[j]] / self.dual_units[j]
        for i in range(self.m):
            self.point.y[i] = self.source.point.y[i] / self.multiplier_units[i]
