"""The checks of a certificate: a Farkas ray y, which proves infeasibility, or an improving ray of x."""

import cython

from adacone._engine.terms import IMPROVING_RAY, INFEASIBLE, MAGNITUDE, ROUNDING, STALLED, TINY, VALUE

if not cython.compiled:
    from adacone._engine.arrays import add, assign, fill, reals
    from adacone._engine.check import Check
    from adacone._engine.form import StandardForm
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import Data, Flag, Index, Vector, exp, inf, log, sqrt

#: A certificate's defect, relative to what it proves, is at most this and, rounding aside, at most the
#: tolerance. It rules out all points whose norm is below the inverse.
LOOSEST = 1e-8
#: What a certificate proves must exceed this share of its terms' magnitudes, so that its sign is certain.
SIGNIFICANT = 1e-11
#: An entry below this share of a ray's largest is taken for noise; then 10³ and 10⁶ times as much.
RAY_NOISE = 1e-10
#: Where units matter, a ray must be exact for a matrix whose entries differ from A's by at most this share.
PERTURBATION = 1e-7
#: Along an improving ray d, each entry of Pd must be below this share of its terms' magnitudes.
FLAT = 1e-10
#: After so many rays that fail only in the user's units, one that is far sharper in the data's counts.
PATIENCE = 6


class Certifier:
    """Turns rays of a standard form into certificates, in the check's point, of which what they prove is 1.

    A Farkas ray of the dual is an improving ray of the primal, and the other way round.
    """

    def __init__(self, check: Check, form: StandardForm, is_dual: Flag) -> None:
        self.check, self.form, self.is_dual = check, form, is_dual
        self.model, self.point, self.scales = self.check.model, self.check.point, self.check.scales
        n, m = self.form.n, self.form.m
        self.ray, self.evened = PrimalDual(n, m), self.form.cones.copy()
        #: The rays so far that have passed in the data's own scale, but not in the user's units.
        self.near_misses = 0.0
        self.image, self.terms, self.logs, self.ones = reals(max(n, m)), reals(max(n, m)), reals(n), reals(n)

    def certify(self, given: Data, is_farkas: Flag, tol: float) -> Index:
        """INFEASIBLE or IMPROVING_RAY if the form's ray passes, and else STALLED.

        It tries the ray, and its largest block without noise, which large units could magnify past the check.
        """
        largest, top, left = 0.0, 0, len(given) + 1
        for k in range(len(given)):
            if abs(given[k]) > largest:
                largest, top = abs(given[k]), k
        for attempt in range(4 if 0 < largest < inf else 0):
            floor, kept = RAY_NOISE * 1000.0 ** (attempt - 1) * largest if attempt else 0.0, 0
            fill(self.ray.flat, 0.0)
            for k in range(len(given)):
                is_in_block: Flag = self._block(k, is_farkas) == self._block(top, is_farkas)
                if abs(given[k]) > floor and (is_in_block or not attempt):
                    self.ray.flat[2 * self.form.n + k if is_farkas else k] = given[k] / largest
                    kept += 1
            if kept < left and self._carry_back(is_farkas):
                if is_farkas != self.is_dual and self._is_farkas_ray(min(tol, LOOSEST)):
                    return INFEASIBLE
                if is_farkas == self.is_dual and self._is_improving_ray(min(tol, LOOSEST)):
                    return IMPROVING_RAY
            left = kept
        return STALLED

    def _block(self, k: Index, is_row: Flag) -> Index:
        return self.form.scales.blocks[self.form.width + k if is_row else self.form.origins[k]]

    def _carry_back(self, is_farkas: Flag) -> Flag:
        """Postsolve the ray, unless it holds only in the present units.

        With x² ≤ t and a large x, every solution has a t far beyond the size of the data. A test of norms
        would accept a ray that only proves as much.
        """
        n, units_matter = self.form.n, self.form.cones.has_uneven_scales
        if is_farkas:
            self.form.transpose_times(VALUE, self.ray.y, self.image)
            assign(self.image, -1.0, self.image)
            for j in range(n):
                is_open: Flag = self.form.lower[j] == -inf if self.image[j] > 0 else self.form.upper[j] == inf
                self.ray.z[j] = 0.0 if is_open and not self.form.cones.conic[j] else self.image[j]
            if units_matter:
                self.form.transpose_times(MAGNITUDE, self.ray.y, self.terms)
                if not self._is_nearly_within(self.ray.z, True):
                    return False
            self.form.cones.project(self.ray.z, True)
        elif units_matter:
            for j in range(n):
                self.ray.x[j] = _recession(self.ray.x[j], self.form.lower[j], self.form.upper[j])
            self.form.times(VALUE, self.ray.x, self.image)
            self.form.times(MAGNITUDE, self.ray.x, self.terms)
            for i in range(self.form.m):
                if abs(self.image[i]) > PERTURBATION * self.terms[i]:
                    return False
            for j in range(n):
                self.image[j], self.terms[j] = self.ray.x[j], abs(self.ray.x[j])
            if not self._is_nearly_within(self.ray.x, False):
                return False
        self.form.postsolve(self.ray.x, self.ray.y, self.ray.z, True)
        return True

    def _is_nearly_within(self, clipped: Vector, dual: Flag) -> Flag:
        """Whether `image` is nearly a ray or a multiplier, in units that even out each cone's `terms`."""
        n, sign, largest = self.form.n, -1.0 if dual else 1.0, 0.0  # a multiplier's unit is the inverse
        for j in range(n):
            largest = max(largest, self.terms[j])
            if abs(self.image[j] - clipped[j]) > PERTURBATION * self.terms[j]:
                return False
        for j in range(n):
            self.logs[j], self.ones[j] = sign * log(self.terms[j] + 1e-60 * largest + TINY), 1.0
        self.form.cones.fit_scales(self.logs, self.ones)
        for j in range(n):
            self.logs[j] = exp(self.logs[j])
            factor = self.logs[j] if dual else 1 / self.logs[j]
            self.image[j], self.terms[j] = self.image[j] * factor, self.terms[j] * factor
            self.ones[j] = self.image[j]
        self.evened.rescale(self.form.cones, self.logs)
        self.evened.project(self.ones, dual)
        add(self.image, -1.0, self.ones)
        self.evened.spread_norms(self.image)
        self.evened.spread_norms(self.terms)
        is_within: Flag = True
        for j in range(n):
            is_within &= abs(self.image[j]) <= PERTURBATION * self.terms[j]
        return is_within

    def _is_farkas_ray(self, tol: float) -> Flag:
        n, value, size = self.model.n, 0.0, 0.0
        fill(self.point.z, 0.0)
        self.check.project_multipliers(self.point.multipliers)
        self.model.A.sums_with_sizes(False, self.point.y, self.check.residuals, self.check.terms)
        assign(self.point.z, -1.0, self.check.residuals[:n])
        assign(self.check.work, 1.0, self.point.multipliers)
        fill(self.check.work[n:], 0.0)
        self.check.project_multipliers(self.check.work)
        assign(self.point.z, 1.0, self.check.work[:n])
        add(self.check.residuals, 1.0, self.point.z)
        for k in range(self.model.size):
            multiplier = self.point.multipliers[k]
            side = self.check.side(k, multiplier)
            value += multiplier * side
            # Right-hand sides that are all noise, such as 0.1 + 0.2 − 0.3, prove nothing.
            noise = min(self.scales.unit[k], 1.0) if 0 < abs(side) < SIGNIFICANT else 0.0
            size += abs(multiplier) * (abs(side) + noise)
        if not self._proves(value, size, 0, n, tol):
            return False
        assign(self.point.multipliers, 1 / value, self.point.multipliers)
        return True

    def _is_improving_ray(self, tol: float) -> Flag:
        n, value, size = self.model.n, 0.0, 0.0
        for j in range(n):
            self.point.x[j] = _recession(self.point.x[j], self.model.lower[j], self.model.upper[j])
        self.check.project(self.check.scaled_column_cones, self.point.x, False)
        for j in range(n):
            cost = abs(self.model.c[j])
            value -= self.model.c[j] * self.point.x[j]
            noise = min(self.scales.dual_unit[j], 1.0) if 0 < cost < SIGNIFICANT else 0.0
            size += abs(self.point.x[j]) * (cost + noise)
        if not value > 0:
            return False
        if self.model.P is not None:
            self.model.P.sums_with_sizes(True, self.point.x, self.check.residuals, self.check.terms)
            for j in range(n):
                if abs(self.check.residuals[j]) > FLAT * self.check.terms[j]:
                    return False
        self.model.A.sums_with_sizes(True, self.point.x, self.check.residuals[n:], self.check.terms[n:])
        for k in range(n, self.model.size):
            self.check.work[k] = _recession(self.check.residuals[k], self.model.lower[k], self.model.upper[k])
        self.check.project(self.check.scaled_row_cones, self.check.work, False)
        add(self.check.residuals[n:], -1.0, self.check.work[n:])
        if not self._proves(value, size, n, self.model.size, tol):
            return False
        assign(self.point.x, 1 / value, self.point.x)
        return True

    def _proves(self, value: float, size: float, first: Index, end: Index, tol: float) -> Flag:
        """Whether the value is certainly positive, and dwarfs the defect in this range of the residuals.

        That must also hold against the sizes that the data suggests, so that a large b or c cannot fake it.
        """
        if not SIGNIFICANT * size < value < inf:
            return False
        self.model.cones.spread_norms(self.check.terms)
        total = 0.0
        for k in range(first, end):
            if abs(self.check.residuals[k]) > ROUNDING * self.check.terms[k]:
                block = self.scales.blocks[k]
                expected = self.scales.unit[k] * self.scales.extent_x[block]
                if k >= self.model.n:
                    expected = self.scales.dual_unit[k] * self.scales.extent_z[block]
                total += (self.check.residuals[k] * expected / value) ** 2
        if not sqrt(total) <= tol:
            return False
        # In the user's units rounding alone can exceed that, so a few sharper rays are all that we wait for.
        is_sharp: Flag = self.check.defect(0 if self.model.P is not None else first, end) <= tol * value
        self.near_misses += not is_sharp
        return is_sharp or (self.near_misses > PATIENCE and sqrt(total) <= tol / 1000)


def _recession(value: float, lower: float, upper: float) -> float:
    """The nearest direction that never leaves an interval."""
    return 0.0 if (lower > -inf if value < 0 else upper < inf) else value
