"""Algorithm 2's conditioning: its steps 4 to 14."""

import math
from collections.abc import Iterable

from adacone._iterate import Iterate
from adacone._policies.base import Policy, Restart
from adacone._scaling import Scaling
from adacone._standard import StandardForm
from adacone._types import Array

#: Numerators and denominators are kept above this, so that 0, ∞ and 0/0 have logarithms.
FLOOR = 1e-30


class Paper(Policy):
    """Conditions before iteration 1 and before each one in `schedule`, which ascends.

    Without a start, x = z = e, which makes the first O the identity.
    """

    stalls = 0
    relaxation = 1.0

    def __init__(
        self,
        form: StandardForm,
        start: tuple[Array, Array] | None,
        schedule: Iterable[int],
        t: float,
        mu: float,
    ) -> None:
        self._domain, self._start, self._t, self._mu = form.domain, start, t, mu
        self._schedule = (at for at in schedule if at > 1)
        self.due = math.inf

    def start(self) -> Restart:
        if self._start is not None:
            return self._restart(*self._start)
        domain, xp = self._domain, self._domain.xp
        z = xp.ones(len(domain.lower))
        domain.cones.scatter(1.0 - domain.cones.tail, z)
        self.due = next(self._schedule, math.inf)
        return Restart(Scaling(domain, xp.full(len(z), math.sqrt(self._mu)), self._mu), z, z)

    def condition(self, current: Iterate, scaling: Scaling, error: float) -> Restart:
        # The paper forms x and z from the old p and the new s, which is half a step on.
        x = current.u - current.dx / 2
        return self._restart(x, scaling.apply(scaling.apply(x, -1) - current.s, -1))

    def _restart(self, x: Array, z: Array) -> Restart:
        domain, cones, xp = self._domain, self._domain.cones, self._domain.xp
        # The paper has only cones. A box takes its nearer bound, and a free variable the largest ratio.
        room, push = xp.abs(xp.minimum(x - domain.lower, domain.upper - x)), xp.abs(z)
        if cones.count:
            local = cones.gather(x)
            room[cones.members] = xp.abs(local[cones.heads] - cones.radius(local))[cones.owner]
            push[cones.members] = xp.abs(cones.gather(z)[cones.heads])[cones.owner]
        log_o = xp.log(xp.maximum(room, FLOOR)) - xp.log(xp.maximum(push, FLOOR))
        free = room == math.inf
        if free.any():
            log_o = xp.where(free, 0.0 if free.all() else xp.where(free, -math.inf, log_o).max(), log_o)
        spread = float(log_o.max() - log_o.min())
        o = xp.exp(log_o * (self._t / spread if spread > self._t else 1.0))
        self.due = next(self._schedule, math.inf)
        return Restart(Scaling(domain, o * math.sqrt(self._mu), self._mu), x, z)
