"""Algorithm 2's conditioning, which is its steps 4 to 14."""

import itertools
import math
from collections.abc import Iterable

from adacone._cones import Scaling
from adacone._devices.arrays import Vector
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import LinearSolver
from adacone._iterate.policies.base import Pair, Policy, Restart
from adacone._problem.settings import Settings

#: Numerators and denominators are kept above this, so that 0, ∞ and 0/0 have logarithms.
FLOOR = 1e-30


def schedule(settings: Settings, cones: bool) -> Iterable[int]:
    """The paper's L: the iterations before which to condition. The defaults are the paper's own."""
    if settings.method == "plain":
        return ()
    return itertools.count(200 if cones else 300, 100) if settings.schedule is None else settings.schedule


class Paper(Policy):
    """Without a start, x and z are the cone's unit element, which makes the first O the identity."""

    def __init__(self, settings: Settings, linear: LinearSolver) -> None:
        super().__init__(settings, linear)
        # The defaults are the paper's own, for its SOCPs and for its LPs.
        self._t, self._mu = settings.t or (1.7 if self._domain.cones.count else 9.2), settings.mu or 1.0

    def start(self, pair: Pair | None) -> Restart:
        if pair is not None:
            return self._restart(*pair)
        domain, xp = self._domain, self._device.xp
        unit = xp.ones(len(domain.lower))
        for family in domain.cones.families:
            unit[family.members] = family.interior()
        return Restart(Scaling(domain, xp.full(len(unit), math.sqrt(self._mu)), self._mu), unit, unit)

    def condition(self, current: Iterate, scaling: Scaling) -> Restart:
        # The paper takes x and z from the projection before the last step and the state after it. That x
        # lies halfway along the step, and z is what makes s = O⁻¹x − Oz hold.
        x = current.u - current.dx / 2
        return self._restart(x, scaling.apply(scaling.apply(x, -1) - current.s, -1))

    def _restart(self, x: Vector, z: Vector) -> Restart:
        """o is the ratio of x's distance from the boundary to z, raised to the power that caps its spread."""
        domain, xp = self._domain, self._device.xp
        # The paper has only cones. A box takes its nearer bound, and a free variable the largest ratio.
        distance, multiplier = xp.abs(xp.minimum(x - domain.lower, domain.upper - x)), xp.abs(z)
        for family in domain.cones.families:
            above, below = family.paper_ratio(x[family.members], z[family.members])
            distance[family.members], multiplier[family.members] = above[family.owner], below[family.owner]
        log_o = xp.log(xp.maximum(distance, FLOOR)) - xp.log(xp.maximum(multiplier, FLOOR))
        free = distance == math.inf
        if free.any():
            log_o = xp.where(free, 0.0 if free.all() else xp.where(free, -math.inf, log_o).max(), log_o)
        spread = float(log_o.max() - log_o.min())
        o = xp.exp(log_o * (self._t / spread if spread > self._t else 1.0))
        return Restart(Scaling(domain, o * math.sqrt(self._mu), self._mu), x, z)
