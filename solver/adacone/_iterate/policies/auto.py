"""The default policy. docs/method.md gives the reason for each of its rules, and what it is worth.

An entry of O aims at √(x/z), where x is the distance to the nearer bound. That makes O⁻¹x and Oz equally
large. At the answer one of x and z is 0, so the noise that is still in the iterate is added to both.
"""

import math

from adacone._cones import Conditioning, Scaling
from adacone._devices import Device
from adacone._devices.arrays import Vector
from adacone._engine.terms import TINY
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import LinearSolver, Measurement
from adacone._iterate.policies.base import Pair, Policy, Restart
from adacone._problem.settings import Settings
from adacone._rules import on

#: The share of the way to its target that log O moves at a conditioning.
WEIGHT = 0.8
#: The noise in an entry, in typical entries of the step.
NOISE = 0.7
#: How far log O² may be from log μ. Each stall moves on to the next of these.
SPREADS = (24.0, 14.0, 34.0, 9.0)
#: log μ starts within the first figure of 0 and stays within the second of its start. With the spread, that
#: keeps O² below float64's limit of about e⁷⁰⁹.
FIRST_MU, MU_RANGE = 480.0, 120.0


class Auto(Policy):
    """μ is the typical ratio of x to z, and so √μ is the level around which O spreads."""

    def __init__(self, settings: Settings, linear: LinearSolver) -> None:
        super().__init__(settings, linear)
        self._form, self._widest = linear.form, linear.max_spread
        self.relaxation, self._turn = 1.6 if on("relaxation") else 1.0, 0

    def start(self, pair: Pair | None) -> Restart:
        form, domain, device, xp = self._form, self._domain, self._device, self._device.xp
        primal = typical(device, xp.concatenate([form.b, domain.origin]))
        dual = typical(device, form.gradient_sizes)
        balance = math.log(primal) - math.log(dual) if primal and dual else 0.0
        if pair and dual and (size_x := typical(device, pair[0])):
            # A z far below the objective's gradient is only noise, as where no bound is active.
            size_z = max(typical(device, pair[1]), dual)
            balance = _log(size_x) - _log(size_z)
        self._log_mu = min(max(balance, -FIRST_MU), FIRST_MU)
        # With no cost z tends to 0, and a μ that followed it would only magnify its rounding.
        self._mu_range = self._log_mu - MU_RANGE, self._log_mu + (MU_RANGE if dual else 0.0)
        self._log_scale = xp.full(len(form.c), self._log_mu / 2)
        self._metrics = [f.uniform(xp.full(f.count, self._log_mu / 2)) for f in domain.cones.families]
        # A given pair is near its target, so the first conditioning takes that whole.
        self._weight = 1.0 if pair or not on("damping") else WEIGHT
        return Restart(self._scaling(), *(pair or (domain.origin, xp.zeros(len(form.c)))))

    def condition(self, current: Iterate, scaling: Scaling) -> Restart | None:
        device, domain, x, z, dx = self._device, self._domain, current.x, current.z, current.dx
        xp, norm = device.xp, device.norm
        # The last step: in the scaled variables, as a change of x, and as a change of z.
        step, step_x, step_z = norm(scaling.apply(dx, -1)), norm(dx), norm(scaling.apply(dx, -2))
        spread = min(SPREADS[self._turn], self._widest)
        self._rebalance(typical(device, x), typical(device, z))
        share = NOISE / math.sqrt(len(x))
        noises = share * step, share * step_x, share * step_z
        conditioning = Conditioning(x, z, *noises, self._log_mu, spread, self._weight, device)

        # A variable with no bound nearby counts as being about ‖x‖ away from one.
        distance = xp.minimum(xp.minimum(x - domain.lower, domain.upper - x), norm(x) + step_x)
        noise_x, noise_z = conditioning.noise(scaling.scale)
        ratio = (xp.abs(distance) + noise_x) / (xp.abs(z) + noise_z)
        self._log_scale = conditioning.towards(self._log_scale, ratio)
        self._metrics = [metric.next(conditioning) for metric in self._metrics]
        for metric in self._metrics:
            self._log_scale[metric.family.members] = metric.log_scale[metric.family.owner]
        self._weight = WEIGHT if on("damping") else 1.0
        return Restart(self._scaling(), x, z)

    def vary(self) -> None:
        self._turn = (self._turn + 1) % len(SPREADS)

    def reported(self, measurement: Measurement) -> Measurement:
        """Where a bound is active, the best multiplier is the reduced cost itself."""
        if not on("best_multipliers"):
            return measurement
        active = measurement.z != 0
        return measurement._replace(z=self._domain.project_dual(measurement.reduced_cost * active))

    def _scaling(self) -> Scaling:
        scale, mu = self._device.xp.exp(self._log_scale), math.exp(self._log_mu)
        return Scaling(self._domain, scale, mu, self._metrics)

    def _rebalance(self, size_x: float, size_z: float) -> None:
        """Move log μ halfway to the logarithm of the sizes' ratio, but by at most 2."""
        log_mu = self._log_mu + min(max((_log(size_x) - _log(size_z) - self._log_mu) / 2, -2.0), 2.0)
        if size_x and size_z and self._mu_range[0] <= log_mu <= self._mu_range[1] and on("rebalance"):
            self._log_mu = log_mu


def typical(device: Device, v: Vector) -> float:
    """The size of v's nonzero entries, by a mean that a few huge ones do not take over."""
    xp = device.xp
    root = float(xp.sqrt(xp.sqrt(xp.abs(v))).sum()) / max(int(xp.count_nonzero(v)), 1)
    return root * root * root * root  # a power would raise on overflow


def _log(value: float) -> float:
    return math.log(value + TINY)
