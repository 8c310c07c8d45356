"""The default policy. docs/method.md gives the reason for each of its rules."""

import math

from adacone._cones import TINY
from adacone._iterate import Iterate
from adacone._policies.base import Restart
from adacone._scaling import Scaling
from adacone._standard import StandardForm
from adacone._types import Array

#: The bounds t on the spread of log O, taken in turn after each stall.
SPREADS = (14.0, 9.0, 18.0, 5.0)
#: Conditionings without the error halving that make a stall.
PATIENCE = 15
#: μ stays within this factor's exponential of its first value, so that nothing overflows.
MU_RANGE = 120.0
DAMP = 0.5
SMOOTH = 0.5
GROW = 1.3
HALF = 0.0
ANGLE = 0.25
SHIFT = 0.25
INTERVAL = 10


class Auto:
    """O = √μ·exp(ℓ) times a rotation of each cone, moved halfway to its target at each conditioning."""

    def __init__(self, form: StandardForm, start: tuple[Array, Array] | None, mu: float, cost: float) -> None:
        """`cost` is a conditioning's predicted time in iterations."""
        self._domain, self._device, self._start = form.domain, form.device, start
        xp, cones = form.device.xp, form.domain.cones
        self._log_mu = self._first_log_mu = math.log(mu)
        self._log_o = xp.zeros(len(form.c))
        self._rapidity = xp.zeros(len(cones.members)) if cones.count else None
        self._fixed = form.domain.lower == form.domain.upper
        self._interval = float(min(max(INTERVAL, 10 * round(cost / 10)), 40))
        self._mark, self._idle, self.stalls = math.inf, 0, 0
        self.due = 1 + (self._interval if start is None else 1)

    def start(self) -> Restart:
        x, z = self._start or (self._domain.origin, self._device.xp.zeros(len(self._log_o)))
        return Restart(self._scaling(), x, z)

    def condition(self, current: Iterate, scaling: Scaling, error: float) -> Restart:
        xp, norm, domain = self._device.xp, self._device.norm, self._domain
        self._watch(error)
        t, (x, z, dx, _) = SPREADS[self.stalls % len(SPREADS)], current
        # A warm start is already near its target, so it takes the first one whole.
        weight = 1.0 if self._start is not None and self.due == 2 else DAMP
        self.due += round(self._interval)

        # Entries smaller than the residual carry no information yet.
        root = math.sqrt(len(x)) / SMOOTH
        dz = scaling.apply(dx, -2)
        noise_x, noise_z = norm(dx) / root + TINY, norm(dz) / root + TINY
        room = xp.maximum(xp.minimum(x - domain.lower, domain.upper - x), 0.0)
        ratio = (room + noise_x) / (xp.abs(z) + noise_z)
        if self._rapidity is not None:
            cone_ratio, rapidity = self._nesterov_todd(x, z, noise_x, noise_z, t * ANGLE)
            ratio[domain.cones.members] = cone_ratio[domain.cones.owner]
            self._rapidity = self._rapidity + weight * (rapidity - self._rapidity)

        shift = self._rebalance(norm(x), norm(z))
        target = xp.minimum(xp.maximum((xp.log(ratio) - self._log_mu) / 2, -t / 2), t / 2)
        self._log_o = xp.where(self._fixed, -t / 2, (1 - weight) * (self._log_o - shift) + weight * target)
        if HALF:
            x, z = x + HALF * dx, z - HALF * dz
        return Restart(self._scaling(), x, z)

    def _scaling(self) -> Scaling:
        scale = self._device.xp.exp(self._log_o + self._log_mu / 2)
        return Scaling(self._domain, scale, math.exp(self._log_mu), self._rapidity)

    def _watch(self, error: float) -> None:
        self._mark, self._idle = (error, 0) if error < self._mark / 2 else (self._mark, self._idle + 1)
        if self._idle == PATIENCE:
            self._mark, self._idle, self.stalls = error, 0, self.stalls + 1
            self._interval *= GROW

    def _rebalance(self, size_x: float, size_z: float) -> float:
        """Move μ towards ‖x‖/‖z‖, and return the change in log √μ."""
        shift = min(
            max((math.log(size_x + 1e-12) - math.log(math.exp(self._log_mu) * size_z + 1e-12)) * SHIFT, -1), 1
        )
        if abs(self._log_mu + 2 * shift - self._first_log_mu) > MU_RANGE:
            return 0.0
        self._log_mu += 2 * shift
        return shift

    def _nesterov_todd(
        self, x: Array, z: Array, noise_x: float, noise_z: float, cap: float
    ) -> tuple[Array, Array]:
        """The ratio and the capped rapidity of the scaling that maps z + noise·e to x + noise·e."""
        xp, cones = self._device.xp, self._domain.cones
        sides = []
        for v, noise in ((x, noise_x), (z, noise_z)):
            local = cones.gather(v)
            top, radius = xp.abs(local[cones.heads]), cones.radius(local)
            root_det = xp.sqrt((xp.maximum(top - radius, 0.0) + noise) * (top + radius + noise))
            local[cones.heads] = top + noise
            sides.append((root_det, local / root_det[cones.owner]))
        (det_x, unit_x), (det_z, unit_z) = sides
        gamma = xp.sqrt(xp.maximum((1 + cones.sum(unit_x * unit_z)) / 2, 1.0))
        difference = (unit_x - unit_z) * cones.tail
        length = cones.radius(difference)
        angle = xp.minimum(xp.arcsinh(length / (2 * gamma)), cap)
        return det_x / det_z, difference * (angle / xp.maximum(length, TINY))[cones.owner]
