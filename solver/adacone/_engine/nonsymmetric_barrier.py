"""The exponential or the power cones in the interior-point method, from a barrier F of degree 3.

On the central path z = μ·z̃ with z̃ = −F′(x), and x = μ·x̃ for the point x̃ at which −F′ is z. Off it, we follow
Dahl and Andersen: H is the matrix nearest to μF″(x) that takes x to z and x̃ to z̃.
"""

import cython

from adacone._engine.terms import EXPONENTIAL, NEARLY_ZERO

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.barrier import Barrier, Centring, StepInfo
    from adacone._engine.kkt import Direction, KktSolver
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import Flag, Index, Vector, inf, isfinite, sqrt
    from adacone._engine.vectors import *

#: xᵀz·x̃ᵀz̃ is 9 on the central path. Where it exceeds that by less than the first share, x and x̃ are
#: parallel. By more than the second, the matrix would not keep x inside. Either way H is μF″(x) itself.
CENTRED, ASTRAY = 1e-7, 100.0
#: The halvings by which the longest step is found.
HALVINGS = 8


class NonsymmetricBarrier(Barrier):
    """The cones of one kind. A target is the q of Δz = q − HΔx itself."""

    def __init__(self, point: PrimalDual, kkt: KktSolver, kind: Index) -> None:
        Barrier.__init__(self, point, kkt)
        self.projector = self.cones.exponential if kind == EXPONENTIAL else self.cones.power
        self.own, self.formulas = self.cones.of_kind(kind), self.projector.cone
        #: For each of its `own` cones: an R for which H is RᵀR, and z̃.
        self.roots, self.shadows = reals(9 * len(self.own)), reals(3 * len(self.own))

    def _entries(self, k: Index, v: Vector) -> Triple:
        return gather(v, self.cones.members, self.cones.starts[self.own[k]])

    def _put(self, k: Index, v: Vector, entries: Triple) -> None:
        scatter(v, self.cones.members, self.cones.starts[self.own[k]], entries)

    def move_inside(self, depth_x: float, depth_z: float) -> None:
        for k in range(len(self.own)):
            parameter = self.cones.parameters[self.own[k]]
            x, z = self._entries(k, self.point.x), self._entries(k, self.point.z)
            both = combined(1.0, x, -depth_x / depth_z, z)
            x = self.projector.nearest(parameter, both, False)
            z = self.projector.nearest(parameter, scaled(-depth_z / depth_x, both), True)
            # These are complementary. The larger moves inside as far as suits the other, which follows.
            for_x, for_z = self.formulas.centre(parameter, False), self.formulas.centre(parameter, True)
            size_x, size_z, mu = dot(x, for_z) / depth_x, dot(z, for_x) / depth_z, depth_x * depth_z
            if size_x >= size_z:
                x = combined(1.0, x, depth_x / (1 + size_z), for_x)
                z = scaled(mu, self.formulas.shadow(parameter, x))
            else:
                z = combined(1.0, z, depth_z / (1 + size_x), for_z)
                x = scaled(mu, self.formulas.dual_shadow(parameter, z))
            self._put(k, self.point.x, x)
            self._put(k, self.point.z, z)

    def scale(self, mu: float) -> Flag:
        for k in range(len(self.own)):
            parameter = self.cones.parameters[self.own[k]]
            x, z = self._entries(k, self.point.x), self._entries(k, self.point.z)
            if not (self.formulas.inside(parameter, x, False) and self.formulas.inside(parameter, z, True)):
                return False
            own_mu, near_z = dot(x, z) / 3, self.formulas.shadow(parameter, x)
            near_x = self.formulas.dual_shadow(parameter, z)
            off_x, off_z = combined(1.0, x, -own_mu, near_x), combined(1.0, z, -own_mu, near_z)
            # H is a sum of three terms vvᵀ. The last v is orthogonal to x and x̃, and keeps F″'s size there.
            product = dot(off_x, off_z)
            is_plain: Flag = not CENTRED < product / (3 * own_mu) < ASTRAY
            last = cross(x, (0.0, z[2], -z[1])) if is_plain else cross(x, off_x)
            image = self.formulas.solve(parameter, x, last)
            if is_plain:
                off_z = cross(x, image)
                product = dot(off_z, self.formulas.solve(parameter, x, off_z)) / own_mu
            leading = scaled(sqrt(own_mu / 3), near_z) if is_plain else scaled(1 / sqrt(3 * own_mu), z)
            root = leading, scaled(1 / sqrt(product), off_z), scaled(sqrt(own_mu / dot(last, image)), last)
            a, b, c = transposed(root)
            diagonal = dot(a, a), dot(b, b), dot(c, c)
            if not isfinite(magnitude(diagonal)):
                return False
            put_square(self.roots, k, root)
            put_triple(self.shadows, k, near_z)
            self._put(k, self.kkt.diagonal, diagonal)
            # The diagonal of H⁻¹ would overstate the weights, so each is its geometric mean with 1/Hᵢᵢ.
            a_b, b_c, c_a = cross(a, b), cross(b, c), cross(c, a)
            volume = abs(dot(a_b, c)) + NEARLY_ZERO
            of_a, of_b = sqrt(dot(b_c, b_c) / diagonal[0]), sqrt(dot(c_a, c_a) / diagonal[1])
            weights = of_a, of_b, sqrt(dot(a_b, a_b) / diagonal[2])
            self._put(k, self.kkt.weights, scaled(1 / volume, weights))
            at = self.kkt.pattern.offsets[self.own[k]]
            put_triple(self.kkt.cone_values[at:], 0, (dot(a, b), dot(a, c), dot(b, c)))
        return True

    def set_target(self, centring: Centring, last: Direction, out: Direction) -> None:
        for k in range(len(self.own)):
            z = self._entries(k, self.point.z)
            target = combined(centring.mu, triple_at(self.shadows, k), -1.0, z)
            if centring.alpha_x:
                parameter, x = self.cones.parameters[self.own[k]], self._entries(k, self.point.x)
                dx = combined(1.0, self._entries(k, last.x), centring.d_tau, x)
                dz = combined(1.0, self._entries(k, last.z), centring.d_tau, z)
                effect = self.formulas.third(parameter, x, dx, self.formulas.solve(parameter, x, dz))
                target = combined(1.0, target, centring.alpha_x * centring.alpha_z / 2, effect)
            self._put(k, out.target, target)

    def write_right_side(self, direction: Direction, share: float) -> None:
        for k in range(len(self.own)):
            self._put(k, direction.x, self._entries(k, direction.target))

    def recover(self, direction: Direction, share: float, info: StepInfo) -> None:
        for k in range(len(self.own)):
            root, dx = square_at(self.roots, k), self._entries(k, direction.x)
            image = times(transposed(root), times(root, dx))
            dz = combined(1.0, self._entries(k, direction.target), -1.0, image)
            self._put(k, direction.z, dz)
            parameter = self.cones.parameters[self.own[k]]
            x, z = self._entries(k, self.point.x), self._entries(k, self.point.z)
            info.add(dot(z, dx), dot(x, dz), dot(dx, dz))
            if info.least < inf:  # both steps have one length
                rate = self._rate(parameter, x, dx, False, max(info.inverse_step_x, info.inverse_step_z))
                info.inverse_step_x = info.inverse_step_z = self._rate(parameter, z, dz, True, rate)

    def _rate(self, parameter: float, point: Triple, change: Triple, dual: Flag, least: float) -> float:
        """About the least rate, from `least` on, at which the point plus change/rate is inside."""
        low = high = least
        while high < 1e12 and not self.formulas.inside(parameter, combined(high, point, 1.0, change), dual):
            low, high = high, 2 * high
        for _ in range(HALVINGS if low < high else 0):
            middle = (low + high) / 2
            is_inside = self.formulas.inside(parameter, combined(middle, point, 1.0, change), dual)
            low, high = low if is_inside else middle, middle if is_inside else high
        return high
