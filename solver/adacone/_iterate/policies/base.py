"""What splitting asks of a conditioning policy."""

import math
from typing import NamedTuple

from adacone._cones import Scaling
from adacone._devices.arrays import Vector
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import LinearSolver, Measurement
from adacone._problem.settings import Settings

#: An x and a z to start from.
Pair = tuple[Vector, Vector]


class Restart(NamedTuple):
    """A new O, and the pair from which the step sets s = O⁻¹x − Oz."""

    scaling: Scaling
    x: Vector
    z: Vector


class Policy:
    """Chooses O from an iterate, when the schedule says. This class is Algorithm 1, whose O stays √μ·I."""

    #: The length of a step, where the paper's is 1.
    relaxation = 1.0
    #: The iterations so far, and their primal residual, dual residual and gap. The loop sets these.
    iterations = 0
    errors = (math.inf, math.inf, math.inf)

    def __init__(self, settings: Settings, linear: LinearSolver) -> None:
        """`linear` has loaded the form to solve."""
        self._settings, self._domain, self._device = settings, linear.form.domain, linear.device
        self._mu = settings.mu or 1.0

    def start(self, pair: Pair | None) -> Restart:
        """The first O and the first pair. Without a start, s = 0."""
        xp, n = self._device.xp, len(self._domain.lower)
        scaling = Scaling(self._domain, xp.full(n, math.sqrt(self._mu)), self._mu)
        return Restart(scaling, *(pair or (xp.zeros(n), xp.zeros(n))))

    def condition(self, current: Iterate, scaling: Scaling) -> Restart | None:
        """The next O, from an iterate under `scaling`. None keeps the present one, and its factor."""
        return None

    def vary(self) -> None:
        """Progress has stalled, so choose O in some other way from now on, if the policy has one."""

    def reported(self, measurement: Measurement) -> Measurement:
        """The measurement as the checks should see it."""
        return measurement
