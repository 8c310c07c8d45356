"""The semidefinite cones' part of the interior-point method. `blocks` has the direction's formula."""

import cython

from adacone._engine.terms import ONTO_ROWS, SEMIDEFINITE

if not cython.compiled:
    from adacone._engine.barrier import Barrier, Centring, StepInfo
    from adacone._engine.dense import packed_offset
    from adacone._engine.kkt import Direction
    from adacone._engine.lanczos import Lanczos
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import Flag, inf
    from adacone._engine.schur import SchurKkt

#: A caller who asks for no rate below this one wants only the inner products.
UNASKED = 1e12


class SemidefiniteBarrier(Barrier):
    """A block's X is the point's x if the block went onto rows, and else its z. The KKT solver finds ΔX."""

    def __init__(self, point: PrimalDual, kkt: SchurKkt) -> None:
        Barrier.__init__(self, point, kkt)
        self.own, self.ways = self.cones.of_kind(SEMIDEFINITE), kkt.elimination.ways
        self.blocks, self.lanczos = kkt.blocks, Lanczos(kkt.blocks)

    def move_inside(self, depth_x: float, depth_z: float) -> None:
        self.cones.project_semidefinite(self.point.x)
        self.cones.project_semidefinite(self.point.z)
        for cone in self.own:
            self.blocks.choose(cone)
            for j in range(self.blocks.n):
                k = self.cones.members[self.blocks.first + packed_offset(self.blocks.n, j) + j]
                self.point.x[k], self.point.z[k] = self.point.x[k] + depth_x, self.point.z[k] + depth_z

    def scale(self, mu: float) -> Flag:
        self.blocks.has_nt = self.blocks.is_careful
        for cone in self.own:
            self.blocks.choose(cone)
            if self.ways[cone] == ONTO_ROWS:
                is_inside: Flag = self.blocks.scale(self.point.x, self.point.z)
            else:
                is_inside = self.blocks.scale(self.point.z, self.point.x)
            if not is_inside:
                return False
        return True

    def set_target(self, centring: Centring, last: Direction, out: Direction) -> None:
        """R = μS⁻¹ − X, less the symmetric part of (ΔX + gX)(ΔS + gS)S⁻¹ for the growth g.

        That product is ΔXΔSS⁻¹ + g²X + g times the last R.
        """
        weight, growth = centring.alpha_x * centring.alpha_z, centring.d_tau
        of_x, of_last = -1 - weight * growth**2, -weight * growth
        for cone in self.own:
            self.blocks.choose(cone)
            n, first, is_on_rows = self.blocks.n, self.blocks.first, self.ways[cone] == ONTO_ROWS
            if self.blocks.is_nt:
                self._find_nt_target(centring, last, is_on_rows)
                for at in range(first, self.cones.starts[cone + 1]):
                    out.target[self.cones.members[at]] = 0.0
                self.blocks.add_packed(n, self.blocks.product, 1.0, out.target, first)
                continue
            for at in range(first, self.cones.starts[cone + 1]):
                k = self.cones.members[at]
                earlier = of_last * last.target[k] if of_last else 0.0
                out.target[k] = of_x * (self.point.x[k] if is_on_rows else self.point.z[k]) + earlier
            if weight:
                self._find_second_order(last, is_on_rows)
                for k in range(n * n):
                    self.blocks.values[self.blocks.product + k] *= -weight
                    self.blocks.values[self.blocks.product + k] += (
                        centring.mu * self.blocks.values[self.blocks.inverse + k]
                    )
                self.blocks.add_packed(n, self.blocks.product, 1.0, out.target, first)
            elif centring.mu:
                self.blocks.add_packed(n, self.blocks.inverse, centring.mu, out.target, first)

    def _find_second_order(self, last: Direction, is_on_rows: Flag) -> None:
        n, product = self.blocks.n, self.blocks.product
        if is_on_rows:
            self.blocks.read(last.z)
            self.blocks.unpack(n, last.x, self.blocks.first, product)
        else:
            self.blocks.read(last.x)
            self.blocks.unpack(n, last.z, self.blocks.first, product)
        self.blocks.mirror(n, product)
        self.blocks.times_operand(product)
        self.blocks.times_inverse()

    def _find_nt_target(self, centring: Centring, last: Direction, is_on_rows: Flag) -> None:
        """In the scaled variables it is μΛ⁻¹ − Λ, less the solution of Λ∘R = (ΔX + gΛ)∘(ΔS + gΛ)."""
        n, weight = self.blocks.n, centring.alpha_x * centring.alpha_z
        product, operand, half = self.blocks.product, self.blocks.operand, self.blocks.half
        undo, spectrum = self.blocks.right + n * n, self.blocks.right + 2 * n * n
        if weight:
            self.blocks.read(last.z if is_on_rows else last.x)
            self.blocks.scale_operand()
            self.blocks.unpack(n, last.x if is_on_rows else last.z, self.blocks.first, operand)
            self.blocks.mirror(n, operand)
            self.blocks.multiply(n, undo, False, operand, False, half)
            self.blocks.multiply(n, half, False, undo, True, operand)
            for j in range(n):
                self.blocks.values[operand + j * (n + 1)] += centring.d_tau * self.blocks.values[spectrum + j]
                self.blocks.values[product + j * (n + 1)] += centring.d_tau * self.blocks.values[spectrum + j]
            self.blocks.multiply(n, operand, False, product, False, half)
        for j in range(n):
            own = self.blocks.values[spectrum + j]
            for i in range(n):
                both = (
                    self.blocks.values[half + j * n + i] + self.blocks.values[half + i * n + j]
                    if weight
                    else 0.0
                )
                self.blocks.values[product + j * n + i] = (
                    -weight * both / (own + self.blocks.values[spectrum + i])
                )
            self.blocks.values[product + j * (n + 1)] += centring.mu / own - own
        self.blocks.unscale()

    def recover(self, direction: Direction, share: float, info: StepInfo) -> None:
        linear_x = linear_z = square = 0.0
        for cone in self.own:
            for at in range(self.cones.starts[cone], self.cones.starts[cone + 1] if info.least < inf else 0):
                k = self.cones.members[at]
                linear_x += self.point.z[k] * direction.x[k]
                linear_z += self.point.x[k] * direction.z[k]
                square += direction.x[k] * direction.z[k]
            if info.least < UNASKED:
                self.blocks.choose(cone)
                is_on_rows: Flag = self.ways[cone] == ONTO_ROWS
                info.inverse_step_x = self.lanczos.rate(
                    self.point.x, direction.x, is_on_rows, info.inverse_step_x
                )
                info.inverse_step_z = self.lanczos.rate(
                    self.point.z, direction.z, not is_on_rows, info.inverse_step_z
                )
        info.add(linear_x, linear_z, square)
