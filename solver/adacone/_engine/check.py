"""The one check of an answer, on the user's own data.

Whether a point passes depends on the problem and the point alone, and no point can buy a looser test by being
large. A residual is held against the terms that it is made of, but those count only up to a *ceiling* that
the data sets. Terms that should be 0 are never quite so, and so a *floor* is added: the size that the data
suggests, or 1 if that is less. docs/solving.md lists the tests.
"""

from typing import Self

import cython

from adacone._engine.terms import BOUND_SHARE, LOCAL_FACTOR, NONE, PATTERN, ROUNDING, RUNAWAY

if not cython.compiled:
    from adacone._engine.arrays import add, assign, fill, inner, norm, reals
    from adacone._engine.cones import ConeTable
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import Flag, Index, Vector, clip, inf, isfinite, nan, sqrt
    from adacone._engine.scaling import Scales

#: The least floor of a row or a column whose terms all have small coefficients, as a share of the usual one.
LOWEST_FLOOR = 1e-5
#: A bound raises the ceiling in full once its multiplier is this share of a typical one.
BINDING = 1e-3
#: Rounding is excused up to this share of the ceiling. A residual with larger terms than that explains has
#: the second share of those added, since float64 cannot vouch for it.
MOST_EXCUSED, UNCERTAIN = 1e-7, 1e-16


class PointErrors:
    """What the check finds, with or without excusing residuals that float64 cannot tell from 0."""

    def __init__(self) -> None:
        #: The relative residuals in norm, and the gap.
        self.primal = self.dual = self.gap = nan
        #: The worst row, the worst column and the worst complementarity, each divided by `LOCAL_FACTOR`.
        self.row = self.column = self.complementarity = nan
        #: The least tolerance at which the point is optimal, and the variable or row to blame, or NONE.
        self.error, self.culprit = inf, NONE

    def take(self, other: Self) -> None:
        self.primal, self.dual, self.gap = other.primal, other.dual, other.gap
        self.error, self.culprit = other.error, other.culprit
        self.row, self.column, self.complementarity = other.row, other.column, other.complementarity

    def note(self, k: Index, is_row: Flag, error: float) -> None:
        error /= LOCAL_FACTOR
        if error > max(self.row, self.column):
            self.culprit = k
        self.row = max(self.row, error) if is_row else self.row
        self.column = self.column if is_row else max(self.column, error)


class Check:
    """It judges `point`, after moving that into its bounds and cones."""

    def __init__(self, scales: Scales, point: PrimalDual) -> None:
        self.scales, self.point, self.model = scales, point, scales.model
        self.cones, n, size = self.model.cones, self.model.n, self.model.size
        #: The user's bounds. They are the model's own arrays, unless those have been widened. Then they are
        #: the two halves of `given_bounds`, whose memory is otherwise never touched.
        self.lower, self.upper = self.model.lower, self.model.upper
        self.given_bounds, self.is_widened = reals(2 * size), False
        self.column_cones, self.row_cones = self.cones.part(0, n), self.cones.part(n, size)
        self.scaled_column_cones, self.scaled_row_cones = self.column_cones.copy(), self.row_cones.copy()
        #: x and Ax; each row's distance from its bounds, and each variable's dual residual; and the summed
        #: magnitudes of the terms in those. These and `work` borrow the workspace of the scales, since a
        #: vector can be as large as half a semidefinite cone's matrix.
        self.values, self.residuals, self.terms = scales.values, scales.sums, scales.counts
        #: In multiples of the typical sizes: each entry's floor, and each block's ceilings for x and for z.
        self.floors, self.ceilings_x, self.ceilings_z = reals(size), reals(size), reals(size)
        self.has_floors = False
        #: Each block's part of the objective.
        self.objectives = reals(size)
        self.px, self.work, self.weights = reals(n), scales.factors, reals(size)
        self.objective, self.strict, self.excusing = nan, PointErrors(), PointErrors()
        #: The error in the data's own scale, which leaves out the tests that depend on the user's units.
        self.scaled_error = inf
        #: Whether time is up. One projection onto the rows' cones must then do, which may overstate a
        #: residual.
        self.is_hurried = False

    def load(self, tol: float) -> Index:
        """Take the model's new vectors, and widen the bounds that no point could meet but within `tol`.

        Returns an entry whose bounds cross by more, or else NONE.
        """
        n, crossed = self.model.n, NONE
        has_constants: Flag = False
        self.is_hurried = False
        if self.is_widened:
            self.lower, self.upper, self.is_widened = self.model.lower, self.model.upper, False
        self.scaled_column_cones.rescale(self.column_cones, self.scales.scales)
        self.scaled_row_cones.rescale(self.row_cones, self.scales.scales)
        for k in range(self.model.size):
            lower, upper = self.model.lower[k], self.model.upper[k]
            if lower > upper and lower - upper > self._allowance(k, tol):
                crossed = k if crossed == NONE else crossed
            elif lower > upper:
                self._widen(k, (lower + upper) / 2, (lower + upper) / 2)
            self.work[k] = 1.0 if lower < upper else 0.0
            has_constants |= lower >= upper if k < n else self.scales.is_empty[k] != 0
        if has_constants:
            self._widen_constant_rows(tol)
        return crossed

    def _widen(self, k: Index, lower: float, upper: float) -> None:
        """Give the methods other bounds, and keep the user's for the check."""
        if not self.is_widened:
            self.lower = self.given_bounds[: self.model.size]
            self.upper = self.given_bounds[self.model.size :]
            assign(self.lower, 1.0, self.model.lower)
            assign(self.upper, 1.0, self.model.upper)
        self.model.lower[k], self.model.upper[k], self.is_widened = lower, upper, True

    def _allowance(self, k: Index, tol: float) -> float:
        """By how much an entry that nothing moves may miss a bound."""
        return tol / 2 * (min(self.scales.unit[k], 1.0) + abs(clip(0.0, self.lower[k], self.upper[k])))

    def allowances(self, tol: float) -> Vector:
        """The same for every entry."""
        made = reals(self.model.size)
        for k in range(self.model.size):
            made[k] = self._allowance(k, tol)
        return made

    def _widen_constant_rows(self, tol: float) -> None:
        n, found = self.model.n, False
        # For now, a row's residual is the number of its variables that can move.
        self.model.A.row_sums(PATTERN, self.work, self.residuals[n:])
        for k in range(n, self.model.size):
            found |= self.residuals[k] == 0 and not self.cones.conic[k]
        if not found:
            return
        for j in range(n):
            self.values[j] = 0.0 if self.work[j] else self.model.lower[j]
        self.model.A.sums_with_sizes(True, self.values, self.values[n:], self.terms[n:])
        for k in range(n, self.model.size):
            value, lower, upper = self.values[k], self.model.lower[k], self.model.upper[k]
            miss = max(lower - value, value - upper)
            if self.residuals[k] == 0 and 0 < miss <= self._allowance(k, tol) + ROUNDING * self.terms[k]:
                if lower == upper:
                    self._widen(k, value, value)
                else:
                    self._widen(k, min(lower, value), max(upper, value))

    def run(self, tol: float) -> float:
        """The least tolerance at which the point is optimal with no excuse. Below `tol` it may be high."""
        for j in range(self.model.n):
            # A variable that only its cost involves has no scale to judge it by, but its best value is known.
            is_alone: Flag = self.scales.is_empty[j] and not (self.scales.curvature[j] or self.cones.conic[j])
            best = self.side(j, self.model.c[j]) if is_alone and self.model.c[j] else inf
            value = best if isfinite(best) else self.point.x[j]
            self.point.x[j] = clip(value, self.model.lower[j], self.model.upper[j])
        self.project(self.scaled_column_cones, self.point.x, False)
        self.project_multipliers(self.point.multipliers)
        self._find_residuals()
        # Higher floors and ceilings only loosen the tests, so a point that passes with the lowest needs none.
        count = self.scales.block_count
        self.has_floors = False
        fill(self.objectives[:count], 0.0)
        assign(self.ceilings_x, 1.0, self.scales.extent_x[:count])
        assign(self.ceilings_z, 1.0, self.scales.extent_z[:count])
        self._judge(self.strict, False)
        if not max(self.strict.row, self.strict.column, self.strict.complementarity) <= tol:
            self._raise_ceilings()
            if max(self.strict.row, self.strict.column) > tol:
                self._find_floors()
            self._judge(self.strict, False)
        return self.strict.error

    def run_excusing(self) -> float:
        """The same for the point of the last run, without the residuals that are only rounding error."""
        self._judge(self.excusing, True)
        return self.excusing.error

    def project(self, cones: ConeTable, v: Vector, dual: Flag) -> None:
        """Project onto scaled cones, where an entry in small units keeps its digits."""
        for k in cones.members:
            v[k] = v[k] * self.scales.scales[k] if dual else v[k] / self.scales.scales[k]
        cones.project(v, dual)
        for k in cones.members:
            v[k] = v[k] / self.scales.scales[k] if dual else v[k] * self.scales.scales[k]

    def project_multipliers(self, v: Vector) -> None:
        """A multiplier is positive only at a finite lower bound, and negative only at an upper one."""
        for k in range(self.model.size):
            if (self.lower[k] == -inf if v[k] > 0 else self.upper[k] == inf) and not self.cones.conic[k]:
                v[k] = 0.0
        self.project(self.scaled_column_cones, v, True)
        self.project(self.scaled_row_cones, v, True)

    def defect(self, first: Index, end: Index) -> float:
        """The norm of a range of the residuals, as far as float64 can vouch for it."""
        return norm(self.residuals[first:end]) + UNCERTAIN * norm(self.terms[first:end])

    def side(self, k: Index, multiplier: float) -> float:
        """The bound that a multiplier pairs with, or the offset of its cone."""
        if self.cones.conic[k]:
            return self.model.offset[k]
        if multiplier > 0 or multiplier < 0:
            return self.lower[k] if multiplier > 0 else self.upper[k]
        return clip(0.0, self.lower[k], self.upper[k])

    def _find_residuals(self) -> None:
        n, size = self.model.n, self.model.size
        assign(self.values, 1.0, self.point.x)
        self.model.A.sums_with_sizes(True, self.point.x, self.values[n:], self.terms[n:])
        self.model.A.sums_with_sizes(False, self.point.y, self.residuals, self.terms)
        fill(self.px, 0.0)
        if self.model.P is not None:
            self.model.P.sums_with_sizes(self.model.P.is_transposed, self.point.x, self.px, self.work)
            add(self.terms, 1.0, self.work[:n])
        self.objective = inner(self.model.c, self.point.x) + inner(self.px, self.point.x) / 2
        for j in range(n):
            self.residuals[j] = self.model.c[j] + self.px[j] - self.residuals[j] - self.point.z[j]
            self.terms[j] += abs(self.model.c[j])
        for k in range(n, size):
            self.residuals[k] = max(self.lower[k] - self.values[k], self.values[k] - self.upper[k], 0.0)
            self.terms[k] += abs(self.model.offset[k])
            self.work[k] = self.values[k] - self.model.offset[k]
        # A row in a cone has its residual from the scaled projection. `work` gets that from the plain one.
        self.project(self.scaled_row_cones, self.work, False)
        is_outside: Flag = False
        for k in self.row_cones.members:
            shifted = self.values[k] - self.model.offset[k]
            self.residuals[k] = shifted - self.work[k]
            is_outside |= abs(self.residuals[k]) > UNCERTAIN * 4 * abs(shifted)
            self.work[k] = shifted
        is_plain: Flag = is_outside and self.row_cones.has_uneven_scales and not self.is_hurried
        if is_plain:
            self.row_cones.project(self.work, False)
        for k in self.row_cones.members:
            plain = self.values[k] - self.model.offset[k] - self.work[k]
            self.work[k] = plain if is_plain else self.residuals[k]

    def _raise_ceilings(self) -> None:
        """To the data's own extent come the bounds that bind, and the gradient of the quadratic term.

        A cone can make an answer far larger than its data, as t ≥ x² does. So its entries count too, as far
        as the objective bears them out, which a point that runs off along the optimal face cannot move.
        """
        for j in range(self.model.n):
            self.objectives[self.scales.blocks[j]] += (self.model.c[j] + self.px[j] / 2) * self.point.x[j]
        for k in range(self.model.size):
            block, multiplier, reached = self.scales.blocks[k], self.point.multipliers[k], 0.0
            if multiplier:
                share = min(abs(multiplier) / (BINDING * self.scales.dual_unit[k]), 1.0)
                reached = share * min(abs(self.side(k, multiplier)), abs(self.values[k]))
            if k < self.model.n and self.scales.curvature[k] > 0:
                reached += min(abs(self.values[k]), abs(self.model.c[k]) / self.scales.curvature[k])
                self.ceilings_z[block] += abs(self.px[k]) / self.scales.dual_unit[k]
            self.ceilings_x[block] += reached / self.scales.unit[k] if reached else 0.0
        for k in self.cones.members:
            block, unit, dual_unit = self.scales.blocks[k], self.scales.unit[k], self.scales.dual_unit[k]
            objective = abs(self.objectives[block])
            of_x = min(abs(self.values[k]), objective / min(dual_unit, 1.0)) / unit
            of_z = min(abs(self.point.multipliers[k]), objective / min(unit, 1.0)) / dual_unit
            self.ceilings_x[block] = max(self.ceilings_x[block], of_x)
            self.ceilings_z[block] = max(self.ceilings_z[block], of_z)

    def _find_floors(self) -> None:
        """A row's floor is the mean of its scaled coefficients, each weighted by its entry of x.

        So a row with one large coefficient, whose variable is 0, is still held to the size of its small ones.
        The same goes for a column and y.
        """
        n, self.has_floors = self.model.n, True
        for j in range(n):
            self.weights[j] = abs(self.values[j]) / self.scales.unit[j]
        for k in range(n, self.model.size):
            self.weights[k] = abs(self.point.multipliers[k]) / self.scales.dual_unit[k]
        self.model.A.row_sums(PATTERN, self.weights[:n], self.floors[n:])
        self.model.A.column_sums(PATTERN, self.weights[n:], self.floors[:n])
        for k in range(self.model.size):
            unit = self.scales.dual_unit[k] if k < n else self.scales.unit[k]
            mean = self.terms[k] / (unit * self.floors[k]) if self.floors[k] > 0 else 1.0
            self.floors[k] = 1.0 if k < n and self.scales.curvature[k] else clip(mean, LOWEST_FLOOR, 1.0)

    def _is_surely_held(self, j: Index) -> Flag:
        """Whether a variable is at a bound of 0, with a multiplier whose sign rounding cannot have changed.

        The exact reduced cost is then a valid multiplier too, however large its terms are. A chain of rows
        that force their variables to 0 can make those grow without limit.
        """
        z, doubt = self.point.z[j], ROUNDING * self.terms[j]
        is_held: Flag = self.values[j] == 0 and self.side(j, z) == 0 and abs(z) > 10 * doubt
        is_fixed: Flag = self.lower[j] == 0 and self.upper[j] == 0
        return (is_held or is_fixed) and abs(self.residuals[j]) <= doubt

    def _judge(self, errors: PointErrors, excuses: Flag) -> None:
        n, objective = self.model.n, abs(self.objective)
        errors.row = errors.column = errors.complementarity = 0.0
        errors.culprit = NONE
        bound = size_b = primal = dual = effect = in_equalities = rounding = worst_scaled = 0.0
        for k in range(self.model.size):
            multiplier, value = self.point.multipliers[k], self.values[k]
            side = self.side(k, multiplier)
            bound += multiplier * side
            # A bound adds to the size of b only as far as the point reaches it.
            reached: float = max(self.scales.least[k], min(abs(side), abs(value)))
            size_b += (reached * (BOUND_SHARE if k < n else 1.0)) ** 2
            block, unit, dual_unit = self.scales.blocks[k], self.scales.unit[k], self.scales.dual_unit[k]
            terms = min(abs(value) if k < n else self.terms[k], RUNAWAY * self.ceilings_x[block] * unit)
            rounding += min(abs(multiplier), self.ceilings_z[block] * dual_unit) * terms
            if k < n and self.scales.curvature[k] and abs(value) > self.ceilings_x[block] * unit:
                # Far out along a flat direction of P, rounding leaves the objective itself in doubt.
                doubt: float = UNCERTAIN * abs(value) * self.terms[k]
                doubt /= LOCAL_FACTOR * (unit * dual_unit + abs(self.objectives[block]))
                doubt = 0.0 if excuses and doubt <= MOST_EXCUSED else doubt
                errors.complementarity = max(errors.complementarity, doubt)
            if self.cones.conic[k]:
                continue
            ceiling = self.ceilings_z[block] if k < n else self.ceilings_x[block]
            own_unit = dual_unit if k < n else unit
            residual: float = _doubted(abs(self.residuals[k]), self.terms[k], ceiling * own_unit, excuses)
            if residual and not (excuses and k < n and self._is_surely_held(k)):
                floor: float = self.floors[k] if self.has_floors else LOWEST_FLOOR
                floor *= max(BOUND_SHARE * ceiling, 1.0) * own_unit
                capped = min(self.terms[k], ceiling * own_unit / LOCAL_FACTOR)
                errors.note(k, k >= n, residual / (min(floor, 1.0) + capped))
                worst_scaled = max(worst_scaled, residual / (floor + capped))
                primal += residual**2 if k >= n else 0.0
                dual += residual**2 if k < n else 0.0
            if multiplier:
                # To first order, this is how far the entry's distance from its bound moves the objective.
                shift = multiplier * (value - side)
                in_equalities += shift if self.lower[k] == self.upper[k] else 0.0
                effect += 0.0 if self.lower[k] == self.upper[k] else abs(shift)
                shift = 0.0 if excuses and abs(value - side) <= ROUNDING * terms else shift
                size: float = unit * dual_unit * max(BOUND_SHARE * self.ceilings_x[block], 1.0)
                size += min((terms + unit) * (abs(multiplier) + dual_unit), abs(self.objectives[block]))
                errors.complementarity = max(errors.complementarity, abs(shift) / size / LOCAL_FACTOR)

        for cone in range(self.cones.count):
            first, end = self.cones.starts[cone], self.cones.starts[cone + 1]
            head = self.cones.members[first]
            block, is_row = self.scales.blocks[head], head >= n
            ceiling = self.ceilings_x[block] if is_row else self.ceilings_z[block]
            plain = plain_terms = residual = terms = shift = length = weight = noise = 0.0
            for at in range(first, end):
                k = self.cones.members[at]
                unit, dual_unit = self.scales.unit[k], self.scales.dual_unit[k]
                value, own_unit = self.values[k] - self.model.offset[k], unit if is_row else dual_unit
                plain += (self.work[k] if is_row else self.residuals[k]) ** 2
                plain_terms += self.terms[k] ** 2
                residual += (self.residuals[k] / own_unit) ** 2
                terms += (self.terms[k] / own_unit) ** 2
                length += (value / unit) ** 2
                weight += (self.point.multipliers[k] / dual_unit) ** 2
                shift += self.point.multipliers[k] * value
                held = min(abs(self.point.multipliers[k]), self.ceilings_z[block] * dual_unit)
                noise += held * min(abs(value), self.ceilings_x[block] * unit)
            shift = 0.0 if excuses and abs(shift) <= ROUNDING * noise else shift
            residual = _doubted(sqrt(residual), sqrt(terms), ceiling, excuses)
            root = sqrt(1.0 * (end - first))
            plain = 0.0 if excuses and not residual and plain <= ROUNDING**2 * plain_terms else plain
            residual /= root * max(BOUND_SHARE * ceiling, 1.0) + min(sqrt(terms), ceiling / LOCAL_FACTOR)
            errors.note(head, is_row, max(residual, sqrt(plain) / (1 + sqrt(plain_terms))))
            worst_scaled = max(worst_scaled, residual)
            primal += plain if is_row else 0.0
            dual += 0.0 if is_row else plain
            effect += abs(shift)
            size = self.scales.unit[head] * self.scales.dual_unit[head]
            product = min(size * (sqrt(length) + 1) * (sqrt(weight) + 1), abs(self.objectives[block]))
            size = size * root * max(BOUND_SHARE * self.ceilings_x[block], 1.0) + product
            errors.complementarity = max(errors.complementarity, abs(shift) / size / LOCAL_FACTOR)

        # A modelling tool recomputes the objective from its own expressions, and then the inequalities'
        # shares do not cancel as they do in the gap.
        worst_scaled = max(worst_scaled / LOCAL_FACTOR, errors.complementarity)
        effect += abs(in_equalities) - ROUNDING * rounding / 10
        effect /= LOCAL_FACTOR * (1 + min(objective, abs(self.objective + self.model.constant)))
        errors.complementarity = max(errors.complementarity, effect)
        bound -= inner(self.px, self.point.x) / 2
        size_c = max(norm(self.model.c), norm(self.px))
        errors.primal, errors.dual = sqrt(primal) / (1 + sqrt(size_b)), sqrt(dual) / (1 + size_c)
        errors.gap = abs(self.objective - bound) / (1 + objective + abs(bound))
        local = max(errors.row, errors.column, errors.complementarity)
        errors.error = max(errors.primal, errors.dual, errors.gap, local, UNCERTAIN if excuses else 0.0)
        self.scaled_error = worst_scaled
        # A NaN or an overflow anywhere reaches this sum, where `max` may have dropped it.
        if not isfinite(primal + dual + size_b + size_c + objective + bound + effect):
            errors.error = self.scaled_error = inf


def _doubted(residual: float, terms: float, ceiling: float, excuses: Flag) -> float:
    """A residual as far as float64 vouches for it; or with `excuses`, 0 if it may be rounding error."""
    residual += UNCERTAIN * max(terms - ceiling * MOST_EXCUSED / ROUNDING, 0.0)
    return 0.0 if excuses and residual <= min(ROUNDING * terms, MOST_EXCUSED * ceiling) else residual
