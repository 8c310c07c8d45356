"""What the interior-point method asks of its bounds and of each kind of cone, and the bounds' part.

H is the barrier's part of the KKT matrix, as in `kkt`. For a bound it is the multiplier over the slack.
"""

import cython

if not cython.compiled:
    from adacone._engine.arrays import add, nodes, reals
    from adacone._engine.kkt import Direction, KktSolver
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import Flag, Pair, clip, hypot, inf, sqrt

#: A variable's entry of H is at least this share of what a bound would give it at a distance of its own size.
#: Refinement has to undo that term, so it is small. A free variable has no other, and gets the second share.
PROXIMAL, FREE_PROXIMAL = 1e-6, 1e-2
#: A fixed variable's entry of H, against the ratio of the typical sizes of z and x.
FIXED_WEIGHT = 1e30


class StepInfo:
    """What the barriers find out about a direction, each adding its part."""

    def reset(self, least: float) -> None:
        #: The inverses of the longest steps that keep x and z inside. Below `least` they need not be exact.
        self.inverse_step_x = self.inverse_step_z = self.least = least
        #: zᵀΔx, xᵀΔz and ΔxᵀΔz over the complementary pairs; and the bounds' residuals times their Δz.
        self.linear_x = self.linear_z = self.square = self.residual_term = 0.0

    def add(self, linear_x: float, linear_z: float, square: float) -> None:
        self.linear_x, self.linear_z = self.linear_x + linear_x, self.linear_z + linear_z
        self.square += square


class Centring:
    """The parameters of a complementarity right-hand side."""

    def __init__(self) -> None:
        #: The target σμ for every product of x and z.
        self.mu = 0.0
        #: The second-order term is the product of these multiples of the last direction's Δx and Δz, to each
        #: of which `d_tau` times the point is added first.
        self.alpha_x = self.alpha_z = self.d_tau = 0.0
        #: Whether this is one of Gondzio's correctors, for which those multiples are the hoped-for steps.
        self.is_recentring = False


class Barrier:
    """Each method works on its own entries of the full vectors. This class itself has none."""

    def __init__(self, point: PrimalDual, kkt: KktSolver) -> None:
        self.point, self.kkt, self.form, self.cones = point, kkt, kkt.form, kkt.form.cones

    def violation(self) -> Pair:
        """How far x and z are outside."""
        return 0.0, 0.0

    def move_inside(self, depth_x: float, depth_z: float) -> None:
        """Move the point to the central path at μ = depth_x·depth_z, or near it."""

    def scale(self, mu: float) -> Flag:
        """Find the scaling of the point, and write H. False unless the point is strictly inside."""
        return True

    def set_target(self, centring: Centring, last: Direction, out: Direction) -> None:
        """Write the complementarity right-hand side. `last` was the last recovered, and may be `out`."""

    def write_right_side(self, direction: Direction, primal_factor: float) -> None:
        """Add to `x` the q of Δz = q − HΔx. A full step removes that fraction of the primal residual."""

    def recover(self, direction: Direction, primal_factor: float, info: StepInfo) -> None:
        """Find Δz from Δx, and add to `info`."""


class Product(Barrier):
    """Two barriers as one."""

    def __init__(self, first: Barrier, second: Barrier) -> None:
        self.first, self.second = first, second

    def violation(self) -> Pair:
        one, other = self.first.violation(), self.second.violation()
        return max(one[0], other[0]), max(one[1], other[1])

    def move_inside(self, depth_x: float, depth_z: float) -> None:
        self.first.move_inside(depth_x, depth_z)
        self.second.move_inside(depth_x, depth_z)

    def scale(self, mu: float) -> Flag:
        return self.first.scale(mu) and self.second.scale(mu)

    def set_target(self, centring: Centring, last: Direction, out: Direction) -> None:
        self.first.set_target(centring, last, out)
        self.second.set_target(centring, last, out)

    def write_right_side(self, direction: Direction, primal_factor: float) -> None:
        self.first.write_right_side(direction, primal_factor)
        self.second.write_right_side(direction, primal_factor)

    def recover(self, direction: Direction, primal_factor: float, info: StepInfo) -> None:
        self.first.recover(direction, primal_factor, info)
        self.second.recover(direction, primal_factor, info)


def smoothed(difference: float) -> float:
    """The a > 0 for which a − 1/a is that. This is the Chen–Harker–Kanzow–Smale smoothing of max(0, ·)."""
    root = hypot(difference, 2.0)
    return (difference + root) / 2 if difference > 0 else 2 / (root - difference)


class Bounds(Barrier):
    """Each finite bound has a slack and a multiplier of its own, so x need not keep to it from the start.

    A fixed variable has neither. It stays where it is, and its z is free.
    """

    def __init__(self, point: PrimalDual, kkt: KktSolver) -> None:
        Barrier.__init__(self, point, kkt)
        size = 2 * (self.form.n - len(self.cones.members))
        #: For each of `count` bounds: its variable, its value, and 1 if it is a lower bound or else −1.
        self.count, self.variable, self.value, self.sign = 0, nodes(size), reals(size), reals(size)
        #: The residual is by how much x's distance from the bound exceeds the slack.
        self.slack, self.multiplier, self.residual = reals(size), reals(size), reals(size)
        self.d_slack, self.d_multiplier = reals(size), reals(size)
        self.inverse_slack, self.inverse_multiplier = reals(size), reals(size)
        self.fixed_count, self.fixed = 0, nodes(self.form.n)
        #: The proximal term of H, and the factor by which rounding has made that grow.
        self.proximal, self.proximal_growth = reals(self.form.n), 1.0

    def load(self) -> None:
        """List the form's present bounds."""
        self.count, self.fixed_count, self.proximal_growth = 0, 0, 1.0
        for j in range(self.form.n):
            lower, upper = self.form.lower[j], self.form.upper[j]
            if lower == upper:
                self.fixed[self.fixed_count] = j
                self.fixed_count += 1
            for side in range(0 if lower == upper else 2):
                if upper < inf if side else lower > -inf:
                    self.variable[self.count], self.value[self.count] = j, upper if side else lower
                    self.sign[self.count] = 1.0 - 2 * side
                    self.count += 1

    def violation(self) -> Pair:
        outside_x = outside_z = 0.0
        for k in range(self.count):
            outside_x, outside_z = max(outside_x, -self.slack[k]), max(outside_z, -self.multiplier[k])
        return outside_x, outside_z

    def move_inside(self, depth_x: float, depth_z: float) -> None:
        for k in range(self.count):
            j, sign = self.variable[k], self.sign[k]
            distance, multiplier = sign * (self.point.x[j] - self.value[k]), max(sign * self.point.z[j], 0.0)
            size = smoothed(distance / depth_x - multiplier / depth_z)
            self.slack[k], self.multiplier[k] = size * depth_x, depth_z / size
        self._total_multipliers()

    def move(self, primal_step: float, dual_step: float) -> None:
        """Step along the direction that was last recovered."""
        add(self.slack, primal_step, self.d_slack[: self.count])
        add(self.multiplier, dual_step, self.d_multiplier[: self.count])
        self._total_multipliers()

    def _total_multipliers(self) -> None:
        for j in range(self.form.n):
            if self.form.lower[j] == self.form.upper[j]:
                self.point.x[j] = self.form.lower[j]
            elif not self.cones.conic[j]:
                self.point.z[j] = 0.0
        for k in range(self.count):
            j = self.variable[k]
            self.point.z[j] += self.sign[k] * self.multiplier[k]
            self.residual[k] = self.sign[k] * (self.point.x[j] - self.value[k]) - self.slack[k]

    def scale(self, mu: float) -> Flag:
        n, typical, weight = self.form.n, 0.0, self.proximal_growth * mu
        for j in range(n):
            typical += sqrt(abs(self.point.x[j]))
        typical = (typical / n) ** 2 + self.form.typical_x
        for j in range(n):
            relative = FREE_PROXIMAL if self.form.lower[j] == -inf and self.form.upper[j] == inf else PROXIMAL
            self.kkt.diagonal[j] = self.proximal[j] = (
                relative * weight / (abs(self.point.x[j]) + typical) ** 2
            )
        for k in range(self.count):
            self.inverse_slack[k], self.inverse_multiplier[k] = 1 / self.slack[k], 1 / self.multiplier[k]
            self.kkt.diagonal[self.variable[k]] += self.multiplier[k] * self.inverse_slack[k]
        for k in range(self.fixed_count):
            self.kkt.diagonal[self.fixed[k]] = FIXED_WEIGHT * self.form.typical_z / self.form.typical_x
        for j in range(n):
            self.kkt.weights[j] = 1 / self.kkt.diagonal[j]
        return True

    def set_target(self, centring: Centring, last: Direction, out: Direction) -> None:
        mu, alpha_x, alpha_z, d_tau = centring.mu, centring.alpha_x, centring.alpha_z, centring.d_tau
        for k in range(self.count):
            slack, multiplier = self.slack[k], self.multiplier[k]
            ds, dz = self.d_slack[k], self.d_multiplier[k]
            if centring.is_recentring:  # only the products that would end up far from the target are pushed
                product = (slack + alpha_x * ds) * (multiplier + alpha_z * dz)
                push = max(clip(product, mu / 10, 10 * mu) - product, -10 * mu)
                out.bound_target[k] = last.bound_target[k] + push
            else:
                second = (ds + d_tau * slack) * (dz + d_tau * multiplier) if alpha_x else 0.0
                out.bound_target[k] = mu - slack * multiplier - alpha_x * alpha_z * second

    def write_right_side(self, direction: Direction, primal_factor: float) -> None:
        for k in range(self.count):
            change = direction.bound_target[k] - self.multiplier[k] * primal_factor * self.residual[k]
            direction.x[self.variable[k]] += self.sign[k] * change * self.inverse_slack[k]

    def recover(self, direction: Direction, primal_factor: float, info: StepInfo) -> None:
        for j in range(self.form.n):
            direction.z[j] = direction.z[j] if self.cones.conic[j] else 0.0
        inverse_step_x, inverse_step_z = info.inverse_step_x, info.inverse_step_z
        linear_x = linear_z = square = residual_term = 0.0
        for k in range(self.count):
            j = self.variable[k]
            ds = self.sign[k] * direction.x[j] + primal_factor * self.residual[k]
            dz = (direction.bound_target[k] - self.multiplier[k] * ds) * self.inverse_slack[k]
            self.d_slack[k], self.d_multiplier[k] = ds, dz
            direction.z[j] += self.sign[k] * dz
            inverse_step_x = max(inverse_step_x, -ds * self.inverse_slack[k])
            inverse_step_z = max(inverse_step_z, -dz * self.inverse_multiplier[k])
            linear_x, linear_z = linear_x + self.multiplier[k] * ds, linear_z + self.slack[k] * dz
            square, residual_term = square + ds * dz, residual_term + self.residual[k] * dz
        for k in range(self.fixed_count):
            direction.z[self.fixed[k]] = -self.kkt.diagonal[self.fixed[k]] * direction.x[self.fixed[k]]
        info.inverse_step_x, info.inverse_step_z, info.residual_term = (
            inverse_step_x,
            inverse_step_z,
            residual_term,
        )
        info.add(linear_x, linear_z, square)
