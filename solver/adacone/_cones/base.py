"""What a kind of cone provides: a `ConeFamily` for its geometry, and a `Metric` for its O."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Self

from adacone._cones.groups import Groups
from adacone._devices import Device
from adacone._devices.arrays import Indices, Mask, Vector
from adacone._engine.terms import TINY


class ConeFamily(Groups, ABC):
    """All the cones of one kind in a problem. Every vector here is a local one, and none is overwritten."""

    #: The kind's name in messages and in the log, as in "3 Lorentz cones".
    name: ClassVar[str]
    #: The engine's number for the kind.
    kind: ClassVar[int]
    #: Whether the code runs on CuPy's arrays too, and whether the paper's methods know this cone.
    on_gpu: ClassVar[bool] = False
    in_paper: ClassVar[bool] = False
    #: Whether the cone is its own dual. Only then may a problem be dualised.
    is_symmetric: ClassVar[bool] = True
    #: The sign of each rank-one term in `Metric.terms` for a negative power. Without any, blocks are dense.
    term_signs: ClassVar[tuple[float, ...]] = ()

    def __init__(self, members: Indices, sizes: Indices, parameters: Vector) -> None:
        """`parameters` has one entry or row for each cone. Its meaning is the kind's own."""
        super().__init__(members, sizes)
        self.parameters = parameters

    def relocated(self, members: Indices, kept: Mask | slice = slice(None)) -> Self:
        """The cones that `kept` picks, with their entries at `members`."""
        return type(self)(members, self.sizes[kept], self.parameters[kept])

    @abstractmethod
    def project(self, v: Vector) -> Vector:
        """The nearest point of the cones."""

    def project_dual(self, z: Vector) -> Vector:
        """The nearest point of the dual cones. A kind that is not its own dual overrides this."""
        return self.project(z)

    @abstractmethod
    def interior(self) -> Vector:
        """A point of size about 1, well inside both the cones and their duals."""

    def in_units(self, units: Vector) -> Self:
        """The cones that v / units lies in. For most kinds they are the same ones."""
        return self

    @abstractmethod
    def uniform(self, log_scale: Vector) -> "Metric":
        """The metric that is a multiple of the identity on each cone."""

    def paper_ratio(self, x: Vector, z: Vector) -> tuple[Vector, Vector]:
        """The numerator and the denominator of Algorithm 2's o for each cone, if `in_paper`."""
        raise NotImplementedError


class Conditioning(NamedTuple):
    """What the default policy knows when it picks the next O. x and z are whole vectors."""

    x: Vector
    z: Vector
    #: The typical entry of the last step: in the scaled variables, as a change of x, and as a change of z.
    step: float
    step_x: float
    step_z: float
    #: log O² is to stay within `spread` of log μ. A cone's shape may add to that, in proportion.
    log_mu: float
    spread: float
    #: The share of the way to its target that log O moves.
    weight: float
    device: Device

    def noise(self, scale: Vector) -> tuple[Vector, Vector]:
        """The sizes εx and εz below which entries of x and z with this scale tell nothing yet.

        Each is the geometric mean of the step's typical entry as it is, and as it would be if the step
        were spread evenly over the scaled variables.
        """
        root = self.device.xp.sqrt(scale)
        return root * (self.step * self.step_x) ** 0.5 + TINY, (self.step * self.step_z) ** 0.5 / root + TINY

    def towards(self, log_scale: Vector, ratio: Vector) -> Vector:
        """The next logarithms of a scale whose target is √ratio."""
        xp = self.device.xp
        target = xp.minimum(xp.maximum(xp.log(ratio), self.log_mu - self.spread), self.log_mu + self.spread)
        return (1 - self.weight) * log_scale + self.weight / 2 * target


class Metric(ABC):
    """A family's blocks of O. Each is exp(log_scale) times a symmetric positive definite shape M."""

    #: Whether the engine projects and applies O in one call, which is `split`.
    is_compiled: ClassVar[bool] = False

    def __init__(self, family: ConeFamily, log_scale: Vector) -> None:
        self.family, self.log_scale = family, log_scale

    @abstractmethod
    def shape(self, v: Vector, power: int) -> Vector:
        """M to the given power, times a local vector."""

    def project(self, s: Vector) -> Vector:
        """The point of M⁻¹K that is nearest to a local vector. Where M maps K onto itself, that is K."""
        return self.family.project(s)

    @abstractmethod
    def next(self, conditioning: Conditioning) -> "Metric":
        """The metric that has moved towards its target."""

    @abstractmethod
    def blocks(self, which: Indices, local: Indices, power: int) -> Vector:
        """M to the given power as a stack of matrices, for some cones of one size; see `Groups.by_size`."""

    def terms(self, power: int) -> list[Vector]:
        """Local vectors v for which M to the given power is I + Σ ±vvᵀ on each cone.

        The signs are the family's `term_signs` for a negative power, and their opposites otherwise.
        """
        return []

    def imbalance(self) -> Vector:
        """The logarithms of the units, of product about 1 on a cone, that would take over most of M."""
        return self.family.device.xp.zeros(len(self.family.members))

    def split(self, s: Vector, x: Vector, z: Vector) -> None:
        """If `is_compiled`, write the cones' entries of `Scaling.split` into whole vectors."""
        raise NotImplementedError
