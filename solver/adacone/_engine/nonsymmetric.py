"""The formulas of the exponential and power cones: their boundaries, and their barriers F of degree 3."""
# mypy: disable-error-code="empty-body"

import cython

from adacone._engine.terms import NEARLY_ZERO

if not cython.compiled:
    from adacone._engine.native import Flag, Index, copysign, exp, expm1, log, log1p, sqrt
    from adacone._engine.vectors import Square, Triple, combined, dot, scaled

#: The sheets of the exponential cone's boundary: the curved one, the face v₁ = 0, and then the edge.
CURVED, FLAT = 0, 1


def log_ratio(a: float, b: float) -> float:
    """log|a/b| for entries of a vector of size about 1. It is finite even where one of them is 0."""
    return log((abs(a) + NEARLY_ZERO) / (abs(b) + NEARLY_ZERO))


class Formulas:
    """A kind of cone with three entries. A subclass overrides every method."""

    def __init__(self, sheets: Index, signed_entry: Index) -> None:
        #: The sheets of its boundary, and the one entry that can be negative in it.
        self.sheets, self.signed_entry = sheets, signed_entry

    def ray(self, parameter: float, sheet: Index, rho: float) -> tuple[Triple, Triple, float, float]:
        """A ray g(ρ), its inward normal d(ρ), and the rates a, b ≥ 0 with g′ × g = a·d and d′ × d = b·g."""

    def turning_points(self, parameter: float, sheet: Index, v: Triple, w: Triple) -> tuple[float, float]:
        """A ρ on either side of which vᵀd changes sign at most once, and one that does so for wᵀg."""

    def contains(self, parameter: float, v: Triple) -> Flag:
        """Whether a point is in the cone. One on the boundary may count either way."""

    def from_dual(self, parameter: float) -> tuple[Square, float]:
        """A matrix that maps the dual cone onto a cone of this kind, and that cone's parameter."""

    def move_inside(self, parameter: float, v: Triple, noise: Triple) -> tuple[Triple, float]:
        """A point of the boundary near v, and the relative distance from it at which the noise leaves v."""

    def hessian_root(self, parameter: float, edge: Triple, gap: float) -> Square:
        """For such a point and distance, an R for which RᵀR is a barrier's Hessian."""

    def inside(self, parameter: float, v: Triple, dual: Flag) -> Flag:
        """Whether a point is strictly inside the cone, or inside its dual."""

    def shadow(self, parameter: float, v: Triple) -> Triple:
        """−F′(v)."""

    def dual_shadow(self, parameter: float, v: Triple) -> Triple:
        """The point whose shadow is v."""

    def solve(self, parameter: float, v: Triple, right: Triple) -> Triple:
        """F″(v)⁻¹ times a vector."""

    def third(self, parameter: float, v: Triple, a: Triple, b: Triple) -> Triple:
        """F‴(v)[a, b]."""

    def centre(self, parameter: float, dual: Flag) -> Triple:
        """The x, or the z, of a pair of size about 1 on the central path at μ = 1."""

    def unit_tie(self, parameter: float) -> Triple:
        """The logarithms of the entries' scale factors must be orthogonal to this."""

    def derivatives(self, parameter: float, v: Triple, a: Triple, b: Triple) -> tuple[Triple, Triple, Triple]:
        """`shadow`, `solve` for a, and `third`, for callers in Python."""
        return self.shadow(parameter, v), self.solve(parameter, v, a), self.third(parameter, v, a, b)

    def duality(self, parameter: float, v: Triple) -> tuple[Triple, bool, bool]:
        """`dual_shadow`, and `inside` for the cone and for its dual, for callers in Python."""
        inside = self.inside(parameter, v, False), self.inside(parameter, v, True)
        return self.dual_shadow(parameter, v), inside[0], inside[1]


class ExponentialFormulas(Formulas):
    """v₁·exp(v₀/v₁ + offset) ≤ v₂. The offset lets v₂ have a scale factor of its own."""

    def __init__(self) -> None:
        Formulas.__init__(self, 3, 0)

    def ray(self, offset: float, sheet: Index, rho: float) -> tuple[Triple, Triple, float, float]:
        """On the curved sheet g is a multiple of (ρ − offset, 1, exp ρ)."""
        small = exp(-abs(rho))
        a, b = small if rho > 0 else 1.0, 1.0 if rho > 0 else small
        if sheet == CURVED:
            return ((rho - offset) * a, a, b), (-b, (rho - offset - 1) * b, a), a, b
        if sheet == FLAT:
            return (-b, 0.0, a), (0.0, 1.0, 0.0), small, 0.0
        return (-1.0, 0.0, 0.0), (0.0, a, b), 0.0, small

    def turning_points(self, offset: float, sheet: Index, v: Triple, w: Triple) -> tuple[float, float]:
        return log_ratio(v[2], v[1]), log_ratio(w[0], w[2])

    def contains(self, offset: float, v: Triple) -> Flag:
        return v[1] > 0 and v[2] > 0 and v[0] <= v[1] * (log_ratio(v[2], v[1]) - offset)

    def from_dual(self, offset: float) -> tuple[Square, float]:
        return ((1.0, -1.0, 0.0), (-1.0, 0.0, 0.0), (0.0, 0.0, 1.0)), -offset

    def move_inside(self, offset: float, v: Triple, noise: Triple) -> tuple[Triple, float]:
        y, z = max(v[1], 0.0) + noise[1], max(v[2], 0.0) + noise[2]
        x = y * (log(z / y) - offset)
        return (x, y, z), (max(x - v[0], 0.0) + noise[0]) / y

    def hessian_root(self, offset: float, edge: Triple, gap: float) -> Square:
        """The barrier is −log(y·gap) − log y − log z, where gap = log(z/y) − offset − v₀/y."""
        x, y, z = edge
        bend, half = sqrt(1 / gap + 0.5), sqrt(0.5)
        normal = -1 / y, (x / y - 1) / y, 1 / z
        return scaled(1 / gap, normal), (0.0, -bend / y, bend / z), (0.0, half / y, half / z)

    # The central path's barrier is −log ψ − log y − log z at (x, y, z), where ψ = y·(log(z/y) − offset) − x.

    def inside(self, offset: float, v: Triple, dual: Flag) -> Flag:
        if dual:
            return v[0] < 0 and v[2] > 0 and self._dual_gap(offset, v) > 0
        return v[1] > 0 and v[2] > 0 and self._slack(offset, v)[0] > 0

    def _dual_gap(self, offset: float, v: Triple) -> float:
        return 1 + offset - v[1] / v[0] - log(-v[0] / v[2])

    def _slack(self, offset: float, v: Triple) -> tuple[float, Triple]:
        """ψ and its gradient."""
        logarithm = log(v[2] / v[1]) - offset
        return v[1] * logarithm - v[0], (-1.0, logarithm - 1, v[1] / v[2])

    def shadow(self, offset: float, v: Triple) -> Triple:
        psi, slope = self._slack(offset, v)
        return combined(1 / psi, slope, 1.0, (0.0, 1 / v[1], 1 / v[2]))

    def dual_shadow(self, offset: float, v: Triple) -> Triple:
        """t = ψ/y solves t + log(1 + t) = the dual gap, which Newton's method approaches from below."""
        gap = self._dual_gap(offset, v)
        t = gap / 2
        for _ in range(4):
            t += (gap - t - log1p(t)) * (1 + t) / (2 + t)
        y = -1 / (v[0] * t)
        z = (1 + 1 / t) / v[2]
        return y * (log(z / y) - offset - t), y, z

    def solve(self, offset: float, v: Triple, right: Triple) -> Triple:
        """Eliminating x leaves a 2×2 system for the relative changes of y and z."""
        psi, slope = self._slack(offset, v)
        y, z = v[1], v[2]
        of_y, of_z = y * (right[1] + slope[1] * right[0]), z * (right[2] + slope[2] * right[0])
        mean, half = (of_y + of_z) / 2, (of_y - of_z) / (2 + 4 * y / psi)
        dy, dz = y * (mean + half), z * (mean - half)
        return psi * psi * right[0] + slope[1] * dy + slope[2] * dz, dy, dz

    def third(self, offset: float, v: Triple, a: Triple, b: Triple) -> Triple:
        """ψ″ is −y·ddᵀ, with d = (0, 1/y, −1/z)."""
        psi, slope = self._slack(offset, v)
        y, z = v[1], v[2]
        d, ay, az, by, bz = (0.0, 1 / y, -1 / z), a[1] / y, a[2] / z, b[1] / y, b[2] / z
        rate_a, rate_b, bend = dot(slope, a) / psi, dot(slope, b) / psi, y / psi
        of_slope = -(2 * rate_a * rate_b + bend * (ay - az) * (by - bz)) / psi
        of_d = -bend * (rate_a * (by - bz) + rate_b * (ay - az))
        of_y = bend * (az * bz - ay * by) - 2 * ay * by
        of_z = bend * (ay * bz + az * by - 2 * az * bz) - 2 * az * bz
        return combined(1.0, combined(of_slope, slope, of_d, d), 1.0, (0.0, of_y / y, of_z / z))

    def centre(self, offset: float, dual: Flag) -> Triple:
        return -0.827838399, 0.805102005, 1.290927713 * exp(-offset if dual else offset)

    def unit_tie(self, offset: float) -> Triple:
        return 1.0, -1.0, 0.0


class PowerFormulas(Formulas):
    """v₀^α·v₁^β ≥ |v₂| with β = 1 − α. The boundary has one sheet for each sign of v₂."""

    def __init__(self) -> None:
        Formulas.__init__(self, 2, 2)

    def ray(self, alpha: float, sheet: Index, rho: float) -> tuple[Triple, Triple, float, float]:
        """g is a multiple of (exp(∓βρ), exp(±αρ), ±1), with the upper signs on sheet 0."""
        beta, sign = 1 - alpha, 1.0 - 2 * sheet
        a, b = exp(-alpha * abs(rho)), exp(-beta * abs(rho))
        if sign * rho < 0:
            return (1.0, a * b, sign * b), (alpha * a * b, beta, -sign * a), b, alpha * beta * a
        return (a * b, 1.0, sign * a), (alpha, beta * a * b, -sign * b), a, alpha * beta * b

    def turning_points(self, alpha: float, sheet: Index, v: Triple, w: Triple) -> tuple[float, float]:
        sign = 1.0 - 2 * sheet
        return sign * log_ratio(v[1], v[0]), sign * log_ratio((1 - alpha) * w[0], alpha * w[1])

    def contains(self, alpha: float, v: Triple) -> Flag:
        return v[0] > 0 and v[1] > 0 and abs(v[2]) <= v[1] * exp(alpha * log_ratio(v[0], v[1]))

    def from_dual(self, alpha: float) -> tuple[Square, float]:
        return ((1 / alpha, 0.0, 0.0), (0.0, 1 / (1 - alpha), 0.0), (0.0, 0.0, 1.0)), alpha

    def move_inside(self, alpha: float, v: Triple, noise: Triple) -> tuple[Triple, float]:
        x, y = max(v[0], 0.0) + noise[0], max(v[1], 0.0) + noise[1]
        mean = y * (x / y) ** alpha
        return (x, y, copysign(mean, v[2])), max(1 - abs(v[2]) / mean, 0.0)

    def hessian_root(self, alpha: float, edge: Triple, gap: float) -> Square:
        """The barrier is −log(z² − v₂²) − β·log x − α·log y, where z = ±x^α·y^β and gap = 1 − v₂/z.

        Of its last two terms only a part along (1/x, −1/y, 0) is kept, which leaves three rows.
        """
        x, y, z = edge
        beta, far = 1 - alpha, 2 - gap
        bend = sqrt(2 * alpha * beta / (gap * far) + (alpha - beta) ** 2)
        near_side, far_side = (alpha / x, beta / y, -1 / z), (alpha / x, beta / y, 1 / z)
        return scaled(1 / gap, near_side), scaled(1 / far, far_side), (bend / x, -bend / y, 0.0)

    # The barrier is −log(m − z) − log(m + z) − β·log x − α·log y at (x, y, z), where m = x^α·y^β.

    def _mean(self, alpha: float, x: float, y: float) -> float:
        return y * exp(alpha * log(x / y))

    def inside(self, alpha: float, v: Triple, dual: Flag) -> Flag:
        x, y = v[0] / alpha if dual else v[0], v[1] / (1 - alpha) if dual else v[1]
        return x > 0 and y > 0 and abs(v[2]) < self._mean(alpha, x, y)

    def shadow(self, alpha: float, v: Triple) -> Triple:
        beta, m = 1 - alpha, self._mean(alpha, v[0], v[1])
        both = 2 / ((m - v[2]) * (m + v[2]))
        return (alpha * m * m * both + beta) / v[0], (beta * m * m * both + alpha) / v[1], -v[2] * both

    def dual_shadow(self, alpha: float, v: Triple) -> Triple:
        """e = 1 − z²/m² solves 1 − e = q·g(e), where q < 1 is that ratio z²/m² in the dual cone."""
        beta, e = 1 - alpha, 0.0
        log_q = 2 * log(abs(v[2]) / self._mean(alpha, v[0] / alpha, v[1] / beta) + 1e-100)
        for _ in range(30):
            log_g = 2 * (alpha * log1p(beta * e / (2 * alpha)) + beta * log1p(alpha * e / (2 * beta)))
            rate = 2 * alpha * beta * (1 / (2 * alpha + beta * e) + 1 / (2 * beta + alpha * e))
            excess = expm1(log_q + log_g)
            change = (excess + e) / (1 + (1 + excess) * rate)
            e -= change
            if abs(change) < 1e-9 * e:
                break
        x, y = (2 * alpha / e + beta) / v[0], (2 * beta / e + alpha) / v[1]
        return x, y, -v[2] * e * self._mean(alpha, x, y) ** 2 / 2

    def solve(self, alpha: float, v: Triple, right: Triple) -> Triple:
        """Eliminating z leaves a 2×2 system for the relative changes of x and y, with positive terms."""
        x, y, z = v
        beta, m = 1 - alpha, self._mean(alpha, x, y)
        squares, product = m * m + z * z, (m - z) * (m + z)
        tie, along, across = 2 * m * m * z / squares, 2 * m * m / squares, 2 * alpha * beta * m * m / product
        of_x, of_y = x * right[0] + alpha * tie * right[2], y * right[1] + beta * tie * right[2]
        xx, xy, yy = along * alpha * alpha + beta, along * alpha * beta, along * beta * beta + alpha
        determinant, common = xx * yy - xy * xy + across * (xx + yy + 2 * xy), across * (of_x + of_y)
        dx = (yy * of_x - xy * of_y + common) / determinant
        dy = (xx * of_y - xy * of_x + common) / determinant
        return x * dx, y * dy, product * product / (2 * squares) * right[2] + tie * (alpha * dx + beta * dy)

    def third(self, alpha: float, v: Triple, a: Triple, b: Triple) -> Triple:
        """m″ is −αβm·ddᵀ, with d = (1/x, −1/y, 0)."""
        x, y, z = v
        beta, m, d = 1 - alpha, self._mean(alpha, x, y), (1 / x, -1 / y, 0.0)
        ax, ay, bx, by = a[0] / x, a[1] / y, b[0] / x, b[1] / y
        total, across = (-2 * beta * ax * bx / x, -2 * alpha * ay * by / y, 0.0), (ax - ay) * (bx - by)
        # The gradient of m″[a, b], over −αβm.
        of_x = alpha * across - ax * (bx - by) - bx * (ax - ay)
        of_y = beta * across + ay * (bx - by) + by * (ax - ay)
        for side in range(2):
            sign = 2.0 * side - 1
            psi, slope = m + sign * z, (alpha * m / x, beta * m / y, sign)
            rate_a, rate_b, bend = dot(slope, a) / psi, dot(slope, b) / psi, alpha * beta * m / psi
            total = combined(1.0, total, -(2 * rate_a * rate_b + bend * across) / psi, slope)
            total = combined(1.0, total, -bend * (rate_a * (bx - by) + rate_b * (ax - ay)), d)
            total = combined(1.0, total, bend, (of_x / x, of_y / y, 0.0))
        return total

    def centre(self, alpha: float, dual: Flag) -> Triple:
        return sqrt(1 + alpha), sqrt(2 - alpha), 0.0

    def unit_tie(self, alpha: float) -> Triple:
        return alpha, 1 - alpha, -1.0
