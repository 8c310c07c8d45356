"""The user's problem: validated, read-only and in its own order, units and sense."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from adacone._cones import ConeSet
from adacone._inputs import as_count, as_flag, as_flat, as_matrix, as_number, as_vector, reject
from adacone._types import Matrix, Vector

#: Model files and other solvers write a missing bound as a number this large.
NO_BOUND = 1e20


class Cone(NamedTuple):
    """Consecutive variables or rows v with v₀ ≥ ‖v₁…‖, or if rotated 2v₀v₁ ≥ ‖v₂…‖², v₀, v₁ ≥ 0."""

    start: int
    size: int
    rotated: bool = False


@dataclass(frozen=True)
class Cones:
    """The variables in order: free ones, nonnegative ones, Lorentz cones, rotated Lorentz cones."""

    free: int = 0
    nonneg: int = 0
    soc: Sequence[int] = ()
    rsoc: Sequence[int] = ()

    def __post_init__(self) -> None:
        for name in ("free", "nonneg"):
            object.__setattr__(self, name, as_count(name, getattr(self, name), 0))
        for name, least in (("soc", 1), ("rsoc", 2)):
            given = getattr(self, name)
            if not isinstance(given, Iterable):
                raise ValueError(f"{name} must be a list of cone sizes, such as [{given!r}]")
            sizes = tuple(as_count(f"{name}[{i}]", size, least) for i, size in enumerate(given))
            object.__setattr__(self, name, sizes)


class Problem:
    """Minimise cᵀx + offset subject to Ax = b and x in `cones` (by default x ≥ 0).

    A is dense or SciPy sparse. `Problem.general` takes bounds, inequality rows and conic rows.
    A dense float64 A is not copied, so leave it unchanged while the problem is in use.
    """

    A: Matrix
    c: Vector
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    cones: tuple[Cone, ...]
    row_cones: tuple[Cone, ...]
    maximize: bool
    offset: float
    row_names: tuple[str, ...] | None = None
    column_names: tuple[str, ...] | None = None

    def __init__(
        self,
        A: Any,
        b: ArrayLike,
        c: ArrayLike,
        cones: Cones | None = None,
        *,
        maximize: bool = False,
        offset: float = 0.0,
    ) -> None:
        self._set_objective(A, c, maximize, offset)
        m, n = self.shape
        if cones is None:
            cones = Cones(nonneg=n)
        elif not isinstance(cones, Cones):
            raise ValueError(f"cones must be an adacone.Cones, not {type(cones).__name__}")
        blocks, end = [], cones.free + cones.nonneg
        for sizes, rotated in ((cones.soc, False), (cones.rsoc, True)):
            for size in sizes:
                blocks.append(Cone(end, size, rotated))
                end += size
        if end != n:
            raise ValueError(f"the cones cover {end} variables, but A has {n} columns")
        lower = np.full(n, -np.inf)
        lower[cones.free : cones.free + cones.nonneg] = 0.0
        b = as_vector("b", b, m, "rows")
        self._set_constraints(b, b, lower, np.full(n, np.inf), tuple(blocks), ())

    @classmethod
    def general(
        cls,
        A: Any,
        c: ArrayLike,
        *,
        row_lower: ArrayLike = -math.inf,
        row_upper: ArrayLike = math.inf,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        cones: Iterable[Cone] = (),
        row_cones: Iterable[Cone] = (),
        maximize: bool = False,
        offset: float = 0.0,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> Self:
        """Optimise cᵀx + offset subject to row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

        Each block of x in `cones` lies in its cone and has no bounds. For each block of rows in
        `row_cones`, Ax − row_lower lies in the cone, and there is no upper bound.
        """
        self = cls.__new__(cls)
        self._set_objective(A, c, maximize, offset)
        m, n = self.shape
        self._set_constraints(
            *_bounds("row_", row_lower, row_upper, m, "rows"),
            *_bounds("", lower, upper, n, "columns"),
            _blocks("cones", cones, n, "columns"),
            _blocks("row_cones", row_cones, m, "rows"),
        )
        self.row_names = _names("row_names", row_names, m, "rows")
        self.column_names = _names("column_names", column_names, n, "columns")
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of variables."""
        m, n = self.A.shape
        return m, n

    @property
    def b(self) -> Vector:
        """The right-hand side: each row's lower bound, or its upper bound where it has no lower one."""
        return _frozen(np.where(np.isfinite(self.row_lower), self.row_lower, self.row_upper))

    def __repr__(self) -> str:
        m, n = self.shape
        return f"<Problem: {m} rows, {n} variables, {len(self.cones) + len(self.row_cones)} Lorentz cones>"

    def _set_objective(self, A: Any, c: ArrayLike, maximize: bool, offset: float) -> None:
        if isinstance(A, list | tuple) and not A:
            A = np.zeros((0, as_flat("c", c).size))
        self.A = as_matrix(A)
        self.c = _frozen(as_vector("c", c, self.A.shape[1], "columns"))
        self.maximize = as_flag("maximize", maximize)
        self.offset = as_number("offset", offset)
        if math.isinf(self.offset):
            raise ValueError(f"offset is {offset}; it must be finite")

    def _set_constraints(
        self,
        row_lower: Vector,
        row_upper: Vector,
        lower: Vector,
        upper: Vector,
        cones: tuple[Cone, ...],
        row_cones: tuple[Cone, ...],
    ) -> None:
        self.row_lower, self.row_upper = _frozen(row_lower), _frozen(row_upper)
        self.lower, self.upper = _frozen(lower), _frozen(upper)
        self.cones, self.row_cones = cones, row_cones
        self._column_cones, self._row_cones = ConeSet.of_blocks(cones), ConeSet.of_blocks(row_cones)
        conic = self._column_cones.mask(len(lower))
        for name, bound in (("lower", lower), ("upper", upper)):
            reject(name, bound, conic & np.isfinite(bound), "a variable in a cone takes no bounds")
        conic = self._row_cones.mask(len(row_lower))
        reject("row_lower", row_lower, conic & np.isinf(row_lower), "a row in a cone needs a finite one")
        reject("row_upper", row_upper, conic & np.isfinite(row_upper), "a row in a cone takes none")

    def _replace(self, b: ArrayLike | None = None, c: ArrayLike | None = None) -> Self:
        """The same problem with a new right-hand side or cost. A ranged row keeps its width."""
        other, (m, n) = copy.copy(self), self.shape
        if c is not None:
            other.c = _frozen(as_vector("c", c, n, "columns"))
        if b is not None:
            has_lower, has_upper = np.isfinite(self.row_lower), np.isfinite(self.row_upper)
            new = as_vector("b", b, m, "rows", bound=np.ndim(b) > 0)
            reject("b", new, np.isinf(new) & (has_lower | has_upper), "entries must be finite")
            width = np.where(has_lower & has_upper, self.row_upper - self.row_lower, 0.0)
            other.row_lower = _frozen(np.where(has_lower, new, -np.inf))
            other.row_upper = _frozen(np.where(has_upper, new + width, np.inf))
        return other


def _frozen(vector: Vector) -> Vector:
    vector.flags.writeable = False
    return vector


def _bounds(prefix: str, low: ArrayLike, high: ArrayLike, size: int, counted: str) -> tuple[Vector, Vector]:
    lower = as_vector(f"{prefix}lower", low, size, counted, bound=True)
    upper = as_vector(f"{prefix}upper", high, size, counted, bound=True)
    reject(f"{prefix}lower", lower, lower == np.inf, "no value can meet that")
    reject(f"{prefix}upper", upper, upper == -np.inf, "no value can meet that")
    interval = lower < upper
    lower[interval & (lower <= -NO_BOUND)] = -np.inf
    upper[interval & (upper >= NO_BOUND)] = np.inf
    return lower, upper


def _blocks(name: str, given: Iterable[Cone], size: int, counted: str) -> tuple[Cone, ...]:
    if not isinstance(given, Iterable):
        raise ValueError(f"{name} must be a list of adacone.Cone, not {type(given).__name__}")
    blocks = []
    for i, block in enumerate(given):
        if not isinstance(block, tuple) or len(block) not in (2, 3):
            raise ValueError(f"{name}[{i}] must be an adacone.Cone(start, size), not {block!r}")
        start, length, rotated = Cone(*block)
        if type(start) is not int or type(length) is not int or start < 0 or length < 2:
            start = as_count(f"{name}[{i}].start", start, 0)
            length = as_count(f"{name}[{i}].size", length, 2 if rotated else 1)
        if start + length > size:
            raise ValueError(f"{name}[{i}] ends at {start + length}, but A has {size} {counted}")
        blocks.append(Cone(start, length, bool(rotated)))
    end = 0
    for block in sorted(blocks):
        if block.start < end:
            raise ValueError(f"{name} overlap at entry {block.start}")
        end = block.start + block.size
    return tuple(blocks)


def _names(name: str, given: Iterable[str] | None, size: int, counted: str) -> tuple[str, ...] | None:
    names = None if given is None else tuple(map(str, given))
    if names is not None and len(names) != size:
        raise ValueError(f"{name} has {len(names)} entries, but A has {size} {counted}")
    return names
