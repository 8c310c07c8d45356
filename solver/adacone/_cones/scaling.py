"""The conditioning matrix O of a whole domain."""

from collections.abc import Sequence
from functools import cached_property

from adacone._cones.base import Metric
from adacone._cones.domain import Domain
from adacone._cones.lorentz_cuda import LorentzKernels
from adacone._devices import HOST
from adacone._devices.arrays import ArrayModule, Vector


def _split(
    xp: ArrayModule, s: Vector, lower: Vector, upper: Vector, scale: Vector, inverse: Vector
) -> tuple[Vector, Vector]:
    p = xp.minimum(xp.maximum(s, lower), upper)
    return p * scale, (p - s) * inverse


def _pushed(s: Vector, dx: Vector, inverse: Vector, length: float) -> Vector:
    return s + dx * length * inverse


class Scaling:
    """O is diag(scale) times the shape of each cone's metric. It includes the factor √μ.

    `scale` is constant on a cone, and agrees with the metrics. Without `metrics`, O is diagonal.
    """

    def __init__(self, domain: Domain, scale: Vector, mu: float, metrics: Sequence[Metric] = ()) -> None:
        self.domain, self.scale, self.mu, self._shaped = domain, scale, mu, tuple(metrics)
        self.is_diagonal = not metrics
        #: The intervals of the scaled variables O⁻¹x.
        self.lower, self.upper = domain.lower / scale, domain.upper / scale
        self._diagonals = {1: scale}

    @cached_property
    def metrics(self) -> tuple[Metric, ...]:
        """One for each of the domain's families."""
        log, families = self.domain.device.xp.log, self.domain.cones.families
        return self._shaped or tuple(f.uniform(log(self.scale[f.members[f.heads]])) for f in families)

    def diagonal(self, power: int) -> Vector:
        """scale to the given power."""
        if power not in self._diagonals:
            self._diagonals[power] = self.scale**power if power > 0 else 1.0 / self.diagonal(-power)
        return self._diagonals[power]

    def apply(self, v: Vector, power: int) -> Vector:
        """O to the given power, times v."""
        return self._shape(v * self.diagonal(power), power, self._shaped)

    def shape(self, v: Vector, power: int) -> Vector:
        """The same without the factor `diagonal(power)`, with which it commutes. It may be v itself."""
        return v if self.is_diagonal else self._shape(v.copy(), power, self._shaped)

    def _shape(self, v: Vector, power: int, metrics: Sequence[Metric]) -> Vector:
        """It works in place."""
        if metrics and self._kernels:
            self._kernels.shape(v, power)
            return v
        for metric in metrics:
            v[metric.family.members] = metric.shape(v[metric.family.members], power)
        return v

    @cached_property
    def _kernels(self) -> LorentzKernels | None:
        return None if self.domain.device is HOST else LorentzKernels.of(self.metrics)

    def push(self, s: Vector, dx: Vector, length: float) -> Vector:
        """s + length · O⁻¹dx."""
        return self.domain.device.fused(_pushed, s, self.shape(dx, -1), self.diagonal(-1), length)

    def project(self, s: Vector, metrics: Sequence[Metric] | None = None) -> Vector:
        """The nearest point of O⁻¹K, where K is the domain. With `metrics`, other cones are left out."""
        xp = self.domain.device.xp
        p = xp.minimum(xp.maximum(s, self.lower), self.upper)
        for metric in self.metrics if metrics is None else metrics:
            p[metric.family.members] = metric.project(s[metric.family.members])
        return p

    def split(self, s: Vector) -> tuple[Vector, Vector]:
        """x = Op and z = O⁻¹(p − s), where p is the projection of s."""
        device = self.domain.device
        if not self.domain.cones.count or self._kernels:
            x, z = device.fused(_split, device.xp, s, self.lower, self.upper, self.scale, self.diagonal(-1))
            if self._kernels:
                self._kernels.split(s, x, z, self.scale)
            return x, z
        plain = [metric for metric in self.metrics if not metric.is_compiled]
        p, shaped = self.project(s, plain), () if self.is_diagonal else plain
        x, z = self._shape(p * self.scale, 1, shaped), self._shape((p - s) * self.diagonal(-1), -1, shaped)
        for metric in self.metrics:
            if metric.is_compiled:
                metric.split(s, x, z)
        return x, z

    def imbalance(self) -> Vector:
        """The logarithms of the units that would take over most of the cones' shapes."""
        logs = self.domain.device.xp.zeros(len(self.scale))
        for metric in self._shaped:
            logs[metric.family.members] = metric.imbalance()
        return logs
