"""The projection onto O⁻¹K, for a cone K of three entries and any positive definite matrix O.

The boundary of K consists of a few sheets. On each, a number ρ names a ray g(ρ) and its inward normal d(ρ).
Let u and n be the unit vectors along O⁻¹g and Od, which are orthogonal, let t = u × n, and write

    s = along·u − outside·n + across·t.

The projection of s is along·u exactly where along ≥ 0, outside ≥ 0 and across = 0. `across` has other roots
too, so the two signs are always checked. Where both hold, `across` falls as ρ grows.
"""

from typing import Any, Self

import cython

from adacone._engine.terms import NEARLY_ZERO

if not cython.compiled:
    from adacone._engine.native import Data, Flag, Index, Indices, asinh, isnan, nan, sinh, sqrt
    from adacone._engine.nonsymmetric import Formulas
    from adacone._engine.vectors import *

#: The ends of each sheet, where g and d have long reached their limits.
FAR = 1e40
#: The relative rounding error of an inner product, and a Newton step whose square is that small.
LAST_BITS, SHORT = 4e-16, 1e-8
#: The most Newton steps from a guess, and the most steps within a bracket.
NEWTON_STEPS, BRACKET_STEPS = 6, 120


class Trial:
    """What one ray of the boundary gives."""

    def __init__(self) -> None:
        #: The ray; whether along > 0, and whether outside > 0; and Newton's step towards across = 0.
        self.sheet, self.rho, self.ahead, self.visible, self.newton = 0, 0.0, False, False, 0.0
        #: How far the optimality conditions are from holding. It is 0 once only rounding error is left.
        self.miss = 0.0
        #: The projection p, and p − s, if this is the right ray.
        self.point = self.normal = (0.0, 0.0, 0.0)

    def take(self, other: Self) -> None:
        self.sheet, self.rho, self.ahead, self.visible = other.sheet, other.rho, other.ahead, other.visible
        self.newton, self.miss, self.point, self.normal = other.newton, other.miss, other.point, other.normal

    def take_if_better(self, other: Self) -> None:
        if other.miss < self.miss:
            self.take(other)

    def is_below_root(self, upper: Self) -> Flag:
        """Whether a root can only lie above this trial, in a piece of a sheet that ends at `upper`."""
        if self.ahead and self.visible:
            return self.newton > 0
        return (self.ahead or upper.ahead) and (self.visible or upper.visible)


class Projector:
    """Projects onto cones of one kind, one after another."""

    def __init__(self, cone: Formulas) -> None:
        self.cone, self.parameter = cone, 0.0
        #: O's eigenvectors as a rotation's rows; its eigenvalues, with the product 1; and their inverses.
        self.axes, self.stretch, self.shrink = identity(), (1.0, 1.0, 1.0), (1.0, 1.0, 1.0)
        #: s in the basis of the eigenvectors, scaled to a size of 1; and Os and O⁻¹s in the cone's own basis.
        self.s = self.primal = self.dual = (0.0, 0.0, 0.0)
        self.best, self.latest, self.lower, self.upper = Trial(), Trial(), Trial(), Trial()

    def nearest(self, parameter: float, v: Triple, dual: Flag) -> Triple:
        """The Euclidean projection onto the cone or onto its dual. O must still be the identity."""
        if self.cone.inside(parameter, v, dual):
            return v
        parts = self._split(parameter, scaled(-1.0 if dual else 1.0, v), 0, nan)
        return parts[2] if dual else parts[1]

    def split(self, members: Indices, parameters: Data, blocks: Any, guess: Any, vectors: Any) -> None:
        """For the `vectors` s, p, x and z: write the projections p in a row, x = Op and z = O⁻¹(p − s).

        A block of O is a scale times the matrix with some axes and stretches. The search starts from the
        sheet and the root of the cone's last projection, and updates them.
        """
        (axes, stretches, scales), (sheets, roots), (s, p, x, z) = blocks, guess, vectors
        for k in range(len(parameters)):
            stretch = self.stretch = triple_at(stretches, k)
            self.axes = square_at(axes, k)
            self.shrink = stretch[1] * stretch[2], stretch[0] * stretch[2], stretch[0] * stretch[1]
            self.best.sheet, self.best.rho = sheets[k], roots[k]
            nearest, of_x, of_z = self._split(parameters[k], gather(s, members, 3 * k), sheets[k], roots[k])
            sheets[k], roots[k] = self.best.sheet, self.best.rho
            put_triple(p, k, nearest)
            scatter(x, members, 3 * k, scaled(scales[k], of_x))
            scatter(z, members, 3 * k, scaled(1 / scales[k], of_z))

    def _split(self, parameter: float, given: Triple, sheet: Index, rho: float) -> Square:
        """p, Op and O⁻¹(p − s). A point that is 0 or not finite is left as it is."""
        size, back, zero = magnitude(given) + NEARLY_ZERO, transposed(self.axes), (0.0, 0.0, 0.0)
        self.parameter, self.s = parameter, times(self.axes, scaled(1 / size, given))
        self.primal = times(back, entrywise(self.s, self.stretch))
        self.dual = times(back, entrywise(self.s, self.shrink))
        onto, dual_parameter = self.cone.from_dual(parameter)
        if self.cone.contains(parameter, self.primal) or not magnitude(self.s) > 0:
            return given, self._signed(scaled(size, self.primal)), zero
        if self.cone.contains(dual_parameter, times(onto, scaled(-1.0, self.dual))):
            return zero, zero, scaled(-size, self.dual)
        self._find_ray(sheet, rho)
        point, normal = scaled(size, self.best.point), scaled(size, self.best.normal)
        x, z = times(back, entrywise(point, self.stretch)), times(back, entrywise(normal, self.shrink))
        return times(back, point), self._signed(x), z

    def _signed(self, v: Triple) -> Triple:
        """Rounding must not leave an entry just below 0, where a user's logarithm of it would fail."""
        is_last: Flag = self.cone.signed_entry == 2
        return abs(v[0]) if is_last else v[0], abs(v[1]), v[2] if is_last else abs(v[2])

    def _find_ray(self, sheet: Index, rho: float) -> None:
        """Leave in `best` the right ray for a point outside the cone and its polar. ρ is a guess, or NaN."""
        self._try(self.best, sheet, 0.0 if isnan(rho) else rho)
        # For a point near the cone or its polar, one of the turning points is near the root.
        for each in range(self.cone.sheets if isnan(rho) else 0):
            one, other = self.cone.turning_points(self.parameter, each, self.primal, self.dual)
            for second in range(2):
                self._try(self.latest, each, other if second else one)
                self.best.take_if_better(self.latest)
        for _ in range(NEWTON_STEPS):
            if self.best.miss == 0 or not abs(self.best.newton) < 3 + abs(self.best.rho):
                break
            self._try(self.best, self.best.sheet, self.best.rho + self.best.newton)

        # If that has failed, search the whole boundary piece by piece.
        first = self.best.sheet
        for turn in range(self.cone.sheets if self.best.miss else 0):
            each = (first + turn) % self.cone.sheets
            one, other = self.cone.turning_points(self.parameter, each, self.primal, self.dual)
            self._try(self.lower, each, -FAR)
            for piece in range(3):
                end = FAR if piece == 2 else max(one, other) if piece else min(one, other)
                self._try(self.upper, each, end)
                self._search(self.lower, self.upper, self.latest)
                if self.best.miss == 0:
                    return
                self.lower.take(self.upper)

    def _search(self, lower: Trial, upper: Trial, latest: Trial) -> None:
        """Search a piece of a sheet with no turning point inside, by Newton's method and bisection.

        Both signs hold on at most one interval of the piece, so the search cannot be led to a false root.
        """
        latest.take(lower)
        latest.take_if_better(upper)
        self.best.take_if_better(latest)
        signs_can_hold: Flag = (lower.ahead or upper.ahead) and (lower.visible or upper.visible)
        if not (signs_can_hold and lower.is_below_root(upper)) or upper.is_below_root(upper):
            return
        low, high, longest = lower.rho, upper.rho, FAR
        for _ in range(BRACKET_STEPS):
            rho = latest.rho + latest.newton
            if not (low < rho < high and abs(latest.newton) < longest):
                rho = (low + high) / 2
                if high - low > 1 + min(abs(low), abs(high)):  # the order of magnitude is still open
                    rho = sinh((asinh(low) + asinh(high)) / 2)
            if self.best.miss == 0 or not low < rho < high:
                break
            longest = 0.7 * abs(rho - latest.rho)
            self._try(latest, lower.sheet, rho)
            self.best.take_if_better(latest)
            if latest.is_below_root(upper):
                low = rho
            else:
                high = rho

    def _try(self, trial: Trial, sheet: Index, rho: float) -> None:
        g, d, ray_rate, normal_rate = self.cone.ray(self.parameter, sheet, rho)
        u, n = entrywise(times(self.axes, g), self.shrink), entrywise(times(self.axes, d), self.stretch)
        per_u, per_n = 1 / sqrt(dot(u, u)), 1 / sqrt(dot(n, n))
        u, n = scaled(per_u, u), scaled(per_n, n)
        t = cross(u, n)
        along, outside, across = dot(self.s, u), -dot(self.s, n), dot(self.s, t)
        skew = dot(u, n)  # O magnifies the rounding error in gᵀd = 0
        along, outside = along + skew * outside, outside + skew * along
        wrong_sign = max(-along, -outside, 0.0)
        along, outside = max(along, 0.0), max(outside, 0.0)

        # As ρ grows, u and −n turn towards t at these speeds. The last Newton step follows the tangent.
        ray_speed, normal_speed = ray_rate * per_u * per_u / per_n, normal_rate * per_n * per_n / per_u
        trial.sheet, trial.rho = sheet, rho
        trial.newton = across / (along * ray_speed + outside * normal_speed + NEARLY_ZERO)
        trial.point = combined(along, u, along * ray_speed * trial.newton, t)
        trial.normal = combined(outside, n, -outside * normal_speed * trial.newton, t)
        is_short: Flag = abs(trial.newton) * max(1.0, ray_speed, normal_speed) <= SHORT
        settled: Flag = is_short or abs(across) <= LAST_BITS * magnitude(entrywise(self.s, t))

        # The signs are taken in the cone's own basis, where they are right even for tiny values. One that
        # has underflowed counts as visible.
        trial.ahead, trial.visible = dot(self.dual, g) > 0, dot(self.primal, d) <= 0
        is_right: Flag = settled and trial.ahead and trial.visible
        trial.miss = 0.0 if is_right else wrong_sign + abs(across) + NEARLY_ZERO
