"""The cones as the user lists them. `_kind` and `_parameter` are for the engine's table."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, cast

from adacone._engine.terms import EXPONENTIAL, LORENTZ, POWER, SEMIDEFINITE
from adacone._problem.inputs import as_count


class Cone(NamedTuple):
    """A Lorentz cone on consecutive variables or rows v, for `Problem.general`.

    Args:
        start: The index of the first entry.
        size: The number of entries.
        rotated: False for v₀ ≥ ‖(v₁, …)‖. True for 2v₀v₁ ≥ ‖(v₂, …)‖² with v₀ ≥ 0 and v₁ ≥ 0.

    Example:
        >>> import adacone
        >>> disc = adacone.Problem.general(
        ...     [[1, 0, 0]], [0, 3, 4], row_lower=1, row_upper=1, cones=[adacone.Cone(0, 3)]
        ... )
        >>> round(adacone.solve(disc).objective, 6)
        -5.0
    """

    start: int
    size: int
    rotated: bool = False

    @property
    def _kind(self) -> int:
        return LORENTZ

    @property
    def _parameter(self) -> float:
        return self.rotated


@dataclass(frozen=True)
class ExpCone:
    """An exponential cone on three consecutive variables or rows v: v₁·exp(v₀/v₁) ≤ v₂ with v₁ ≥ 0.

    Args:
        start: The index of the first entry.
        reverse: Whether the entries stand in the order v₂, v₁, v₀, as in a CBF file.

    Example:
        The least v₂ with v₀ = 2 and v₁ = 1 is e².

        >>> import adacone
        >>> problem = adacone.Problem([[1, 0, 0], [0, 1, 0]], [2, 1], [0, 0, 1], adacone.Cones(exp=1))
        >>> round(adacone.solve(problem).objective, 4)
        7.3891
    """

    start: int
    reverse: bool = False
    size: ClassVar[int] = 3
    _kind: ClassVar[int] = EXPONENTIAL
    _parameter: ClassVar[float] = 0.0


@dataclass(frozen=True)
class PowerCone:
    """A power cone on three consecutive variables or rows v: v₀^α·v₁^(1−α) ≥ |v₂| with v₀, v₁ ≥ 0.

    Args:
        start: The index of the first entry.
        alpha: The exponent α, strictly between 0 and 1.

    Example:
        The largest v₂ with v₀ = 16 and v₁ = 1 is the fourth root of 16.

        >>> import adacone
        >>> cones = adacone.Cones(power=[0.25])
        >>> problem = adacone.Problem([[1, 0, 0], [0, 1, 0]], [16, 1], [0, 0, -1], cones)
        >>> round(adacone.solve(problem).x.item(2), 4)
        2.0
    """

    start: int
    alpha: float
    size: ClassVar[int] = 3
    _kind: ClassVar[int] = POWER

    @property
    def _parameter(self) -> float:
        return self.alpha

    def __post_init__(self) -> None:
        if not (isinstance(self.alpha, numbers.Real) and 0 < self.alpha < 1):
            raise ValueError(f"a power cone's alpha must lie strictly between 0 and 1, not be {self.alpha!r}")


@dataclass(frozen=True)
class PsdCone:
    """A positive semidefinite matrix on consecutive variables or rows.

    They hold its lower triangle by columns, with the entries off the diagonal times √2.

    Args:
        start: The index of the first entry.
        order: The number of the matrix's rows. The cone has order·(order + 1)/2 entries.

    Example:
        The largest t for which [[2 − t, 1], [1, 2 − t]] is semidefinite:

        >>> import adacone
        >>> lmi = adacone.Problem.general(
        ...     [[-1], [0], [-1]], [1], row_lower=[-2, -(2**0.5), -2], lower=-float("inf"),
        ...     row_cones=[adacone.PsdCone(0, 2)], maximize=True,
        ... )
        >>> round(adacone.solve(lmi).objective, 6)
        1.0
    """

    start: int
    order: int
    _kind: ClassVar[int] = SEMIDEFINITE

    def __post_init__(self) -> None:
        if not isinstance(self.order, numbers.Integral) or isinstance(self.order, bool) or self.order < 1:
            raise ValueError(f"a PsdCone's order must be a whole number from 1 up, not {self.order!r}")

    @property
    def size(self) -> int:
        """The number of entries."""
        return int(self.order) * (int(self.order) + 1) // 2

    @property
    def _parameter(self) -> float:
        return self.order


#: What a user may list in `cones` and `row_cones`.
AnyCone = Cone | ExpCone | PowerCone | PsdCone


@dataclass(frozen=True)
class Cones:
    """The cone of a problem in standard form. The variables stand in the order of these arguments.

    Args:
        free: The number of free variables.
        nonneg: The number of nonnegative variables.
        soc: The size of each Lorentz cone; see `Cone`.
        rsoc: The size of each rotated Lorentz cone.
        exp: The number of exponential cones; see `ExpCone`.
        power: The exponent of each power cone; see `PowerCone`.
        psd: The order of each semidefinite cone; see `PsdCone`.

    Example:
        >>> import adacone
        >>> cones = adacone.Cones(nonneg=1, soc=[3])
        >>> adacone.Problem([[1, 1, 0, 0]], [1], [0, 0, 3, 4], cones).cones
        (Cone(start=1, size=3, rotated=False),)
    """

    free: int = 0
    nonneg: int = 0
    soc: Sequence[int] = ()
    rsoc: Sequence[int] = ()
    exp: int = 0
    power: Sequence[float] = ()
    psd: Sequence[int] = ()

    def __post_init__(self) -> None:
        for name in ("free", "nonneg", "exp"):
            object.__setattr__(self, name, as_count(name, getattr(self, name), 0))
        for name, least in (("soc", 1), ("rsoc", 2), ("psd", 1)):
            given = _listed(name, getattr(self, name), "cone sizes")
            sizes = tuple(as_count(f"{name}[{i}]", size, least) for i, size in enumerate(given))
            object.__setattr__(self, name, sizes)
        exponents = _listed("power", self.power, "exponents")
        object.__setattr__(self, "power", tuple(float(PowerCone(0, alpha).alpha) for alpha in exponents))

    def _blocks(self) -> tuple[tuple[AnyCone, ...], int]:
        """Each cone at its place, and the number of variables."""
        blocks: list[AnyCone] = []
        end = self.free + self.nonneg
        each: list[tuple[Any, ...]] = [(Cone, size, False) for size in self.soc]
        each += [(Cone, size, True) for size in self.rsoc] + [(ExpCone, False)] * self.exp
        each += [(PowerCone, alpha) for alpha in self.power] + [(PsdCone, order) for order in self.psd]
        for kind, *arguments in each:
            blocks.append(kind(end, *arguments))
            end += blocks[-1].size
        return tuple(blocks), end


def _listed(name: str, given: Any, what: str) -> Iterable[Any]:
    if not isinstance(given, Iterable):
        raise ValueError(f"{name} must be a list of {what}, such as [{given!r}]")
    return given


def as_cones(name: str, given: Iterable[AnyCone], size: int, counted: str) -> tuple[AnyCone, ...]:
    """Checked cones that lie side by side among so many rows or columns."""
    if not isinstance(given, (tuple, Iterable)):
        raise ValueError(f"{name} must be a list of adacone.Cone, not {type(given).__name__}")
    blocks, end, is_sorted = tuple(given), 0, True
    if not all(map(_is_plain, blocks)):
        blocks = tuple(_block(f"{name}[{i}]", block) for i, block in enumerate(blocks))
    for i, block in enumerate(blocks):
        is_sorted, end = is_sorted and block.start >= end, block.start + block.size
        if end > size:
            raise ValueError(f"{name}[{i}] ends at {end}, but A has {size} {counted}")
    for first, second in pairwise(() if is_sorted else sorted(blocks, key=lambda block: block.start)):
        if second.start < first.start + first.size:
            raise ValueError(f"{name} overlap at entry {second.start}")
    return blocks


def _is_plain(block: Any) -> bool:
    """Whether a cone can be taken as it is."""
    if type(block) is Cone:
        return tuple(map(type, block)) == (int, int, bool) and block.start >= 0 and block.size > 1
    return type(block) in (ExpCone, PowerCone, PsdCone) and type(block.start) is int and block.start >= 0


def _block(name: str, block: Any) -> AnyCone:
    """One cone with its numbers checked. A plain tuple stands for a `Cone`."""
    if isinstance(block, tuple) and len(block) in (2, 3):
        start, size, rotated = Cone(*block)
        start = as_count(f"{name}.start", start, 0)
        return Cone(start, as_count(f"{name}.size", size, 2 if rotated else 1), bool(rotated))
    if isinstance(block, tuple) or not isinstance(block, AnyCone):
        raise ValueError(f"{name} must be an adacone.Cone(start, size) or another cone, not {block!r}")
    checked: AnyCone = replace(cast(Any, block), start=as_count(f"{name}.start", block.start, 0))
    return checked
