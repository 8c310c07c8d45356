"""The default policy. docs/method.md gives the reason for each of its rules."""

import math

from adacone._cones import TINY
from adacone._iterate import Iterate
from adacone._policies.base import Policy, Restart
from adacone._scaling import Scaling
from adacone._standard import StandardForm
from adacone._types import Array

#: The bounds t on the spread of log O, taken in turn after each stall; and the least that rounding forces.
SPREADS, NARROWEST = (22.0, 14.0, 28.0, 9.0), 8.0
#: Rounding in x and z, times the spread, must stay this far below the step.
ROUNDING = 1e-14
#: A rotation's angle is at most this share of t, and at most this.
ANGLE_SHARE, ANGLE = 0.37, 8.0
#: The share of the way to its target that O moves at a conditioning.
WEIGHT = 0.8
#: The noise in an entry, in typical entries of the step.
NOISE = 0.7
#: An O under which the error has just fallen by this factor, and to below this, gets another half interval.
BRISK, FINAL = 10.0, 1e-4
#: A stall is this many conditionings in which neither the error nor the step halves. It grows the interval.
PATIENCE, GROWTH = 15, 1.3
#: log μ stays this close to its first value, so that nothing overflows.
MU_RANGE = 120.0


class Auto(Policy):
    """O = √μ·exp(ℓ) times a rotation of each cone, drawn towards the ratios of x to z."""

    relaxation = 1.6

    def __init__(
        self, form: StandardForm, start: tuple[Array, Array] | None, cost: float, widest: float
    ) -> None:
        """`cost` is a conditioning's predicted time in iterations, and `widest` caps t."""
        self._domain, self._device, self._start = form.domain, form.device, start
        xp, cones = form.device.xp, form.domain.cones
        self._spreads = [min(spread, widest) for spread in SPREADS]
        primal, dual = self._typical(xp.concatenate([form.b, form.domain.origin])), self._typical(form.c)
        balance = math.log(primal) - math.log(dual) if primal and dual else 0.0
        self._log_mu = min(max(balance, -4 * MU_RANGE), 4 * MU_RANGE)
        # With no cost z tends to 0, and a μ that followed it would only magnify its rounding.
        self._mu_range = self._log_mu - MU_RANGE, self._log_mu + MU_RANGE * bool(dual)
        self._log_o = xp.zeros(len(form.c))
        self._rapidity = xp.zeros(len(cones.members)) if cones.count else None
        self._fixed = xp.flatnonzero(form.domain.lower == form.domain.upper)
        self._interval = 10.0 * max(round(math.sqrt(cost / 20)), 1)
        self._marks, self._idle, self.stalls, self._error = [math.inf, math.inf], 0, 0, 0.0
        self.due = 1 + (self._interval if start is None else 1)

    def start(self) -> Restart:
        x, z = self._start or (self._domain.origin, self._device.xp.zeros(len(self._log_o)))
        return Restart(self._scaling(), x, z)

    def postpone(self, error: float) -> bool:
        brisk, self._error = error < self._error / BRISK and error < FINAL, error
        if brisk:
            self.due += round(self._interval / 2)
        return brisk

    def condition(self, current: Iterate, scaling: Scaling, error: float) -> Restart:
        xp, norm, domain, (_, x, z, dx, _) = self._device.xp, self._device.norm, self._domain, current
        step, size_x, size_z = norm(scaling.apply(dx, -1)), self._typical(x), self._typical(z)
        self._watch(error, step)
        # A warm start is near its target already, so it takes the first one whole.
        weight = 1.0 if self.due == 2 else WEIGHT
        self.due += round(self._interval)
        root_mu, count = math.exp(self._log_mu / 2), len(x)
        rounding = ROUNDING * math.sqrt(count) * (size_x / root_mu + size_z * root_mu)
        t = min(self._spreads[self.stalls % len(SPREADS)], max(NARROWEST, 2 * (_log(step) - _log(rounding))))

        # An entry tells nothing yet below its noise: the geometric mean of the step's typical entry
        # as it is, and as it would be if the step were spread evenly in the scaled variables.
        root_o, share = xp.sqrt(scaling.scale), math.sqrt(step / count) * NOISE
        noise_x = root_o * (share * math.sqrt(norm(dx))) + TINY
        noise_z = (share * math.sqrt(norm(scaling.apply(dx, -2)))) / root_o + TINY
        room = xp.minimum(xp.minimum(x - domain.lower, domain.upper - x), norm(x) + norm(dx))
        ratio = (xp.abs(room) + noise_x) / (xp.abs(z) + noise_z)
        if self._rapidity is not None:
            cones = domain.cones
            heads, cap = cones.members[cones.heads], min(ANGLE_SHARE * t, ANGLE)
            of_cones, rapidity = self._cone_targets(x, z, noise_x[heads], noise_z[heads], cap)
            ratio[cones.members] = of_cones[cones.owner]
            self._rapidity = self._rapidity + weight * (rapidity - self._rapidity)

        shift = self._rebalance(size_x, size_z)
        target = xp.minimum(xp.maximum(xp.log(ratio) - self._log_mu, -t), t)
        self._log_o = (1 - weight) * (self._log_o - shift) + weight / 2 * target
        self._log_o[self._fixed] = -t / 2
        return Restart(self._scaling(), x, z)

    def _scaling(self) -> Scaling:
        scale = self._device.xp.exp(self._log_o + self._log_mu / 2)
        return Scaling(self._domain, scale, math.exp(self._log_mu), self._rapidity)

    def _typical(self, v: Array) -> float:
        """The size of v's nonzero entries, by a mean that a few huge ones do not take over."""
        xp = self._device.xp
        root = float(xp.sqrt(xp.sqrt(xp.abs(v))).sum()) / max(int(xp.count_nonzero(v)), 1)
        return root * root * root * root  # a power would raise on overflow

    def _watch(self, *measures: float) -> None:
        self._idle += 1
        for at, measure in enumerate(measures):
            if measure < self._marks[at] / 2:
                self._marks[at], self._idle = measure, 0
        if self._idle == PATIENCE:
            self._marks, self._idle, self.stalls = list(measures), 0, self.stalls + 1
            self._interval *= GROWTH

    def _rebalance(self, size_x: float, size_z: float) -> float:
        """Move μ towards the ratio of the sizes, and return the change in log √μ."""
        shift = min(max((_log(size_x) - _log(size_z) - self._log_mu) / 4, -1.0), 1.0)
        low, high = self._mu_range
        if not (size_x and size_z and low <= self._log_mu + 2 * shift <= high):
            return 0.0
        self._log_mu += 2 * shift
        return shift

    def _cone_targets(
        self, x: Array, z: Array, noise_x: Array, noise_z: Array, cap: float
    ) -> tuple[Array, Array]:
        """Each cone's ratio and capped rapidity, from the Nesterov–Todd scaling of x and z plus noise·e."""
        xp, cones = self._device.xp, self._domain.cones
        sides = []
        for v, noise in ((x, noise_x), (z, noise_z)):
            local = cones.gather(v)
            top, radius = xp.abs(local[cones.heads]), cones.radius(local)
            root_det = xp.sqrt((xp.maximum(top - radius, 0.0) + noise) * (top + radius + noise))
            local[cones.heads] = top + noise
            sides.append((top, root_det, local / root_det[cones.owner]))
        (top_x, det_x, unit_x), (top_z, det_z, unit_z) = sides
        gamma = xp.sqrt(xp.maximum((1 + cones.sum(unit_x * unit_z)) / 2, 1.0))
        difference = (unit_x - unit_z) * cones.tail
        length = cones.radius(difference)
        angle = xp.minimum(xp.arcsinh(length / (2 * gamma)), cap)
        # With both on the boundary the determinants are all noise, and the curvature calls for x₀/z₀.
        unsure = 1 / (1 + xp.minimum(top_x / noise_x, top_z / noise_z))
        ratio = (det_x / det_z) ** unsure * ((top_x + noise_x) / (top_z + noise_z)) ** (1 - unsure)
        return ratio, difference * (angle / xp.maximum(length, TINY))[cones.owner]


def _log(value: float) -> float:
    return math.log(value + TINY)
