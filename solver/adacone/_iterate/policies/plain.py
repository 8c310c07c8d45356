"""Algorithm 1: no conditioning."""

import math

from adacone._cones import Scaling
from adacone._iterate.iteration import Iterate
from adacone._iterate.policies.base import Pair, Policy, Restart


class Plain(Policy):
    """O stays √μ·I. Without a start, s = 0."""

    def start(self, pair: Pair | None) -> Restart:
        xp, n, mu = self._device.xp, len(self._domain.lower), self._settings.mu or 1.0
        scaling = Scaling(self._domain, xp.full(n, math.sqrt(mu)), mu)
        return Restart(scaling, *(pair or (xp.zeros(n), xp.zeros(n))))

    def condition(self, current: Iterate, scaling: Scaling) -> Restart:
        raise AssertionError("Algorithm 1 is never due for conditioning")
