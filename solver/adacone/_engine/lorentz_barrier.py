"""The Lorentz cones in the interior-point method, under Nesterov and Todd's scaling.

The formulas are for plain cones, in *local* vectors that list the cones' entries one after another. A rotated
cone becomes plain by a reflection of its first two entries. Those are first brought to one size, by the
factor `tilt` and its inverse, so that the reflection loses no digits.

O is a scalar η times the hyperbolic rotation that takes the cone's axis to a point w. The product a∘b of two
points is (aᵀb, a₀·tail(b) + b₀·tail(a)).
"""

import cython

from adacone._engine.terms import LORENTZ, NEARLY_ZERO, ROOT_HALF, ROUNDING, SMALL_CONE

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.barrier import Barrier, Centring, StepInfo, smoothed
    from adacone._engine.kkt import Direction, KktSolver
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import Flag, Index, Pair, Vector, sqrt


class LorentzBarrier(Barrier):
    """Array back ends know no tilt, so it stays 1 unless `tilts`."""

    def __init__(self, point: PrimalDual, kkt: KktSolver, tilts: Flag) -> None:
        Barrier.__init__(self, point, kkt)
        size, count, self.tilts = len(self.cones.members), self.cones.count, tilts
        self.own, self.starts = self.cones.of_kind(LORENTZ), self.cones.starts
        #: w, the scaled point λ = O⁻¹x = Oz, and two vectors of workspace.
        self.w, self.lam, self.a, self.b = reals(size), reals(size), reals(size), reals(size)
        #: For each cone: η, the tilt, and λ's determinant head² − radius².
        self.eta, self.tilt, self.determinant = reals(count), reals(count, 1.0), reals(count)

    def _gather(self, cone: Index, v: Vector, tilt: float, out: Vector) -> None:
        first, end = self.starts[cone], self.starts[cone + 1]
        for k in range(first, end):
            out[k] = v[self.cones.members[k]]
        if self.cones.parameters[cone]:
            one, two = out[first] / tilt, out[first + 1] * tilt
            out[first], out[first + 1] = (one + two) * ROOT_HALF, (one - two) * ROOT_HALF

    def _unreflect(self, cone: Index, local: Vector, tilt: float) -> None:
        if self.cones.parameters[cone]:
            first = self.cones.starts[cone]
            one, two = local[first], local[first + 1]
            local[first], local[first + 1] = (one + two) * ROOT_HALF * tilt, (one - two) * ROOT_HALF / tilt

    def _scatter(self, cone: Index, local: Vector, tilt: float, out: Vector) -> None:
        """The inverse of `_gather`. It overwrites the local vector."""
        self._unreflect(cone, local, tilt)
        for k in range(self.cones.starts[cone], self.cones.starts[cone + 1]):
            out[self.cones.members[k]] = local[k]

    def _apply_inverse(self, cone: Index, v: Vector) -> None:
        """Overwrite a local vector with O⁻¹ times it."""
        first, end = self.starts[cone], self.starts[cone + 1]
        head, along, factor = v[first], _tails(self.w, v, first, end), 1 / self.eta[cone]
        v[first], pull = factor * (self.w[first] * head - along), along / (1 + self.w[first]) - head
        for k in range(first + 1, end):
            v[k] = factor * (v[k] + pull * self.w[k])

    def violation(self) -> Pair:
        of_x = of_z = 0.0
        for cone in self.own:
            first, end = self.starts[cone], self.starts[cone + 1]
            self._gather(cone, self.point.x, 1.0, self.a)
            self._gather(cone, self.point.z, 1.0, self.b)
            of_x = max(of_x, sqrt(_tails(self.a, self.a, first, end)) - self.a[first])
            of_z = max(of_z, sqrt(_tails(self.b, self.b, first, end)) - self.b[first])
        return of_x, of_z

    def move_inside(self, depth_x: float, depth_z: float) -> None:
        """Each of the two eigenvalues of x − z is treated as a bound's slack less its multiplier."""
        for cone in self.own:
            first, end = self.starts[cone], self.starts[cone + 1]
            self._gather(cone, self.point.x, 1.0, self.a)
            self._gather(cone, self.point.z, 1.0, self.b)
            for k in range(first, end):
                self.a[k] = self.a[k] / depth_x - self.b[k] / depth_z
            radius = sqrt(_tails(self.a, self.a, first, end))
            large, small = smoothed(self.a[first] + radius), smoothed(self.a[first] - radius)
            large = min(large, small / ROUNDING)  # or else rounding would leave them on the boundary
            for k in range(first + 1, end):
                along = self.a[k] / (2 * radius + NEARLY_ZERO)
                self.a[k] = depth_x * (large - small) * along
                self.b[k] = depth_z * (1 / large - 1 / small) * along
            self.a[first] = depth_x * (large + small) / 2
            self.b[first] = depth_z * (1 / large + 1 / small) / 2
            self._scatter(cone, self.a, 1.0, self.point.x)
            self._scatter(cone, self.b, 1.0, self.point.z)

    def _determinant(self, cone: Index, v: Vector) -> float:
        """head² − radius², from the cone's own entries; or −1 if the head is not positive."""
        first, end = self.starts[cone], self.starts[cone + 1]
        head, rotated, rest = v[self.cones.members[first]], self.cones.parameters[cone] != 0, 0.0
        for k in range(first + 2 if rotated else first + 1, end):
            rest += v[self.cones.members[k]] ** 2
        if rotated and head > 0:
            return 2 * head * v[self.cones.members[first + 1]] - rest
        return (head - sqrt(rest)) * (head + sqrt(rest)) if head > 0 else -1.0

    def scale(self, mu: float) -> Flag:
        for cone in self.own:
            first, end = self.starts[cone], self.starts[cone + 1]
            root_x = sqrt(self._determinant(cone, self.point.x))
            root_z = sqrt(self._determinant(cone, self.point.z))
            if not (root_x > 0 and root_z > 0):
                return False
            if self.tilts and self.cones.parameters[cone]:
                one, two = self.cones.members[first], self.cones.members[first + 1]
                of_one = self.point.x[one] / root_x + self.point.z[two] / root_z
                self.tilt[cone] = sqrt(of_one / (self.point.x[two] / root_x + self.point.z[one] / root_z))
            self._gather(cone, self.point.x, self.tilt[cone], self.a)
            self._gather(cone, self.point.z, 1 / self.tilt[cone], self.b)
            head_x, head_z, root = self.a[first] / root_x, self.b[first] / root_z, sqrt(root_x * root_z)
            product = head_x * head_z + _tails(self.a, self.b, first, end) / (root_x * root_z)
            gamma = sqrt(max((1 + product) / 2, 1.0))
            total = head_x + head_z + 2 * gamma
            for k in range(first + 1, end):
                x, z = self.a[k] / root_x, self.b[k] / root_z
                self.w[k] = (x - z) / (2 * gamma)
                self.lam[k] = root * (x * (gamma + head_z) + z * (gamma + head_x)) / total
            self.w[first], self.lam[first] = sqrt(1 + _tails(self.w, self.w, first, end)), root * gamma
            self.eta[cone], self.determinant[cone] = sqrt(root_x / root_z), root_x * root_z
            self._write_block(cone)
        return True

    def _write_block(self, cone: Index) -> None:
        """H is (2uuᵀ − J)/η², where u is w with its tail negated, and J is the cone's quadratic form."""
        first, end = self.starts[cone], self.starts[cone + 1]
        at, tilt = self.kkt.pattern.offsets[cone], self.tilt[cone]
        factor, rotated = 1 / self.eta[cone], self.cones.parameters[cone] != 0
        for k in range(first, end):
            own = tilt if k == first else 1 / tilt if k == first + 1 else 1.0
            self.kkt.weights[self.cones.members[k]] = (self.eta[cone] * own) ** 2
            self.kkt.diagonal[self.cones.members[k]] = (factor / own) ** 2
        if end - first > SMALL_CONE:
            radius = sqrt(_tails(self.w, self.w, first, end))
            stretch = (self.w[first] + radius) ** 2
            for term in range(2):
                length = factor * sqrt((1 - 1 / stretch if term else stretch - 1) / 2)
                for k in range(first, end):
                    along = (2 * term - 1) * self.w[k] / (radius + NEARLY_ZERO)
                    self.a[k] = length * (1.0 if k == first else along)
                self._unreflect(cone, self.a, 1 / tilt)
                for k in range(first, end):
                    self.kkt.cone_values[at + term * (end - first) + k - first] = self.a[k]
            return
        for k in range(first, end):
            self.a[k] = factor * (self.w[k] if k == first else -self.w[k])
        self._unreflect(cone, self.a, 1 / tilt)
        for k in range(first, end):
            form = 0.0 if rotated and k < first + 2 else 1.0 if k == first else -1.0
            self.kkt.diagonal[self.cones.members[k]] = 2 * self.a[k] ** 2 - form * factor * factor
            for other in range(k + 1, end):
                form = 1.0 if rotated and other == first + 1 else 0.0
                self.kkt.cone_values[at] = 2 * self.a[k] * self.a[other] - form * factor * factor
                at += 1

    def set_target(self, centring: Centring, last: Direction, out: Direction) -> None:
        """The target t is O⁻¹Δx + OΔz, for which λ∘(λ + t) = σμ·e − Δx∘Δz."""
        weight, growth = centring.alpha_x * centring.alpha_z, centring.d_tau
        for cone in self.own:
            first, end = self.starts[cone], self.starts[cone + 1]
            head = centring.mu
            for k in range(first, end):
                j = self.cones.members[k]
                self.a[k] = last.scaled[j] + growth * self.lam[k] if weight else 0.0
                self.b[k] = last.target[j] - last.scaled[j] + growth * self.lam[k] if weight else 0.0
                head -= weight * self.a[k] * self.b[k]
            for k in range(first + 1, end):
                self.a[k] = -weight * (self.a[first] * self.b[k] + self.b[first] * self.a[k])
            head = (self.lam[first] * head - _tails(self.lam, self.a, first, end)) / self.determinant[cone]
            out.target[self.cones.members[first]] = head - self.lam[first]
            for k in range(first + 1, end):
                quotient = (self.a[k] - head * self.lam[k]) / self.lam[first]
                out.target[self.cones.members[k]] = quotient - self.lam[k]

    def write_right_side(self, direction: Direction, share: float) -> None:
        for cone in self.own:
            for k in range(self.starts[cone], self.starts[cone + 1]):
                self.a[k] = direction.target[self.cones.members[k]]
            self._apply_inverse(cone, self.a)
            self._scatter(cone, self.a, 1 / self.tilt[cone], direction.x)

    def recover(self, direction: Direction, share: float, info: StepInfo) -> None:
        for cone in self.own:
            first, end = self.starts[cone], self.starts[cone + 1]
            self._gather(cone, direction.x, self.tilt[cone], self.a)
            self._apply_inverse(cone, self.a)
            linear_x = linear_z = square = 0.0
            for k in range(first, end):
                j = self.cones.members[k]
                direction.scaled[j], self.b[k] = self.a[k], direction.target[j] - self.a[k]
                linear_x, linear_z = linear_x + self.lam[k] * self.a[k], linear_z + self.lam[k] * self.b[k]
                square += self.a[k] * self.b[k]
            info.add(linear_x, linear_z, square)
            info.inverse_step_x = max(info.inverse_step_x, self._rate(cone, self.a))
            info.inverse_step_z = max(info.inverse_step_z, self._rate(cone, self.b))
            self._apply_inverse(cone, self.b)
            self._scatter(cone, self.b, 1 / self.tilt[cone], direction.z)

    def _rate(self, cone: Index, change: Vector) -> float:
        """The rotation that takes λ to the cone's axis shows how fast a change leads to the boundary."""
        first, end = self.starts[cone], self.starts[cone + 1]
        root = sqrt(self.determinant[cone])
        head = (self.lam[first] * change[first] - _tails(self.lam, change, first, end)) / root
        share, total = (head + change[first]) / (self.lam[first] + root), 0.0
        for k in range(first + 1, end):
            total += (change[k] - share * self.lam[k]) ** 2
        return (sqrt(total) - head) / root


def _tails(a: Vector, b: Vector, first: Index, end: Index) -> float:
    total = 0.0
    for k in range(first + 1, end):
        total += a[k] * b[k]
    return total
