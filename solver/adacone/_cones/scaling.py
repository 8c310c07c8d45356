"""The conditioning matrix O of a whole domain."""

from collections.abc import Sequence
from functools import cached_property

from adacone._cones.base import Metric
from adacone._cones.domain import Domain
from adacone._devices.arrays import Vector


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
        return v * self.diagonal(power) if self.is_diagonal else self._apply(v, power, self._shaped)

    def shape(self, v: Vector, power: int) -> Vector:
        """The same without the factor `diagonal(power)`, with which it commutes. It may be v itself."""
        for metric in self._shaped:
            v, local = v.copy(), v[metric.family.members]
            v[metric.family.members] = metric.shape(local, power)
        return v

    def _apply(self, v: Vector, power: int, metrics: Sequence[Metric]) -> Vector:
        out = v * self.diagonal(power)
        for metric in metrics:
            out[metric.family.members] = metric.shape(out[metric.family.members], power)
        return out

    def project(self, s: Vector) -> Vector:
        """The nearest point of O⁻¹K, where K is the domain."""
        return self._project(s, self.metrics)

    def _project(self, s: Vector, metrics: Sequence[Metric]) -> Vector:
        xp = self.domain.device.xp
        p = xp.minimum(xp.maximum(s, self.lower), self.upper)
        for metric in metrics:
            p[metric.family.members] = metric.project(s[metric.family.members])
        return p

    def split(self, s: Vector) -> tuple[Vector, Vector]:
        """x = Op and z = O⁻¹(p − s), where p is the projection of s."""
        if not self.domain.cones.count:
            p = self._project(s, ())
            return p * self.scale, (p - s) * self.diagonal(-1)
        plain = [metric for metric in self.metrics if not metric.always_compiled]
        p, shaped = self._project(s, plain), () if self.is_diagonal else plain
        x, z = self._apply(p, 1, shaped), self._apply(p - s, -1, shaped)
        for metric in self.metrics:
            if metric.always_compiled:
                metric.split(s, x, z)
        return x, z

    def imbalance(self) -> Vector:
        """The logarithms of the units that would take over most of the cones' shapes."""
        logs = self.domain.device.xp.zeros(len(self.scale))
        for metric in self._shaped:
            logs[metric.family.members] = metric.imbalance()
        return logs
