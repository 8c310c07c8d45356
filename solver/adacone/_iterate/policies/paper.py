"""Algorithm 2's conditioning, which is its steps 4 to 14."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

from adacone._cones import Scaling
from adacone._devices.arrays import Vector
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import Breakdown
from adacone._iterate.policies.base import Pair, Policy, Restart
from adacone._iterate.policies.state import PolicyFunction, PolicyState, checked_diagonal
from adacone._problem.settings import Settings, positive


def paper_policy(t: float | None = None) -> PolicyFunction:
    """Algorithm 2's own conditioning policy: the default, and a base to build on.

    A policy is a function from a `PolicyState` to the new diagonal of O, which is positive and even within
    each cone. It returns None to keep O and its factor. `solve` calls it at the iterations of `schedule`,
    and at the first if it is given a point to start from.

    Args:
        t: The cap on log(max o / min o). By default it is the paper's: 9.2, or 1.7 with Lorentz cones.

    Example:
        >>> import adacone
        >>> rule = adacone.paper_policy(t=5)
        >>> def halfway(state):
        ...     return (state.o * rule(state)) ** 0.5 if state.gap > 1e-6 else None
        >>> problem = adacone.Problem([[1, 1, 1], [1, -1, 0]], [4, 1], [1, 2, 3])
        >>> print(adacone.solve(problem, method="paper", policy=halfway, schedule=range(5, 999, 5)).status)
        optimal
    """
    return _CappedRatio(None if t is None else positive("t", t))


@dataclass(frozen=True)
class _CappedRatio:
    """Step 8's ratio, raised to the power that caps its spread. Unlike a closure, it can be pickled."""

    t: float | None

    def __call__(self, state: PolicyState) -> Vector:
        t, logs = self.t or (1.7 if state._domain.cones.count else 9.2), state.log_ratio
        spread = float(logs.max() - logs.min())
        return state.xp.exp(logs * (t / spread if spread > t else 1.0))


def schedule(settings: Settings, cones: bool) -> Iterable[int]:
    """The paper's L: the iterations before which to condition. The defaults are the paper's own."""
    if settings.method == "plain":
        return ()
    return itertools.count(200 if cones else 300, 100) if settings.schedule is None else settings.schedule


class Paper(Policy):
    """Asks a policy function for each O. The first is the identity, unless that function changes it."""

    def start(self, pair: Pair | None) -> Restart:
        """Without a start, x and z are the cone's unit element."""
        domain, xp = self._domain, self._device.xp
        unit = xp.ones(len(domain.lower))
        for family in domain.cones.families:
            unit[family.members] = family.interior()
        first = super().start(pair or (unit, unit))
        if pair is None and 1 not in (self._settings.schedule or ()):
            return first
        return self._ask(first, at_unit=pair is None) or first

    def condition(self, current: Iterate, scaling: Scaling) -> Restart | None:
        # The paper takes x and z from the projection before the last step and the state after it. That x
        # lies halfway along the step, and z is what makes s = O⁻¹x − Oz hold.
        x = current.u - current.dx / 2
        return self._ask(Restart(scaling, x, scaling.apply(scaling.apply(x, -1) - current.s, -1)))

    def _ask(self, present: Restart, at_unit: bool = False) -> Restart | None:
        (scaling, x, z), root, iteration = present, math.sqrt(self._mu), self.iterations + 1
        vectors = x.copy(), z.copy(), scaling.scale / root
        state = PolicyState(*vectors, iteration, *self.errors, self._domain, at_unit)
        if not math.isfinite(float(x @ x + z @ z)):
            raise Breakdown("the iterates overflowed")
        choose = paper_policy(self._settings.t) if self._settings.policy is None else self._settings.policy
        if (returned := choose(state)) is None:
            return None
        o = checked_diagonal(returned, self._domain, state.iteration)
        return Restart(Scaling(self._domain, o * root, self._mu), x, z)
