"""The policy that only balances x against z. It serves a linear solver that cannot afford a shaped O."""

import math

import numpy as np

from adacone._cones import Scaling
from adacone._devices.arrays import Vector
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import LinearSolver
from adacone._iterate.policies.auto import Auto
from adacone._iterate.policies.base import Pair, Restart
from adacone._problem.settings import Settings

#: A free variable's entry of O is this many times the others, so that it hardly holds the variable back.
FREE = 1e3
#: μ changes once it is off by the first factor, and then by at most the second.
UNBALANCED, LONGEST_MOVE = 3.0, 30.0


class Uniform(Auto):
    """O is √μ·I, where μ follows the ratio of the norms of x and z."""

    def __init__(self, settings: Settings, linear: LinearSolver) -> None:
        super().__init__(settings, linear)
        domain = self._domain
        self._is_held = (
            np.isfinite(domain.lower) | np.isfinite(domain.upper) | domain.cones.mask(len(domain.lower))
        )

    def start(self, pair: Pair | None) -> Restart:
        first = super().start(pair)
        self._log_mu += self._imbalance(first.x, first.z)
        return first._replace(scaling=self._scaling())

    def condition(self, current: Iterate, scaling: Scaling) -> Restart | None:
        move = min(
            max(self._imbalance(current.x, current.z), -math.log(LONGEST_MOVE)), math.log(LONGEST_MOVE)
        )
        if (
            abs(move) < math.log(UNBALANCED)
            or not self._mu_range[0] <= self._log_mu + move <= self._mu_range[1]
        ):
            return None
        self._log_mu += move
        return Restart(self._scaling(), current.x, current.z)

    def _imbalance(self, x: Vector, z: Vector) -> float:
        """The logarithm of the factor that μ is off by, or 0 if the pair does not tell."""
        size_x, size_z = self._device.norm(x[self._is_held]), self._device.norm(z)
        return math.log(size_x) - math.log(size_z) - self._log_mu if size_x and size_z else 0.0

    def _scaling(self) -> Scaling:
        mu = math.exp(self._log_mu)
        return Scaling(self._domain, math.sqrt(mu) * np.where(self._is_held, 1.0, FREE), mu)
