"""The user's problem: validated, read-only and in its own order, units and sense."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from adacone._cones import ConeSet
from adacone._devices.arrays import Matrix, Vector
from adacone._engine.cones import cone_table
from adacone._problem.cones import AnyCone, Cones, as_cones
from adacone._problem.hessian import as_hessian
from adacone._problem.inputs import as_flag, as_flat, as_matrix, as_number, as_vector
from adacone._problem.readonly import frozen, frozen_csr
from adacone._problem.vectors import checked_bound, checked_cost, row_bounds, variable_bounds

RESHAPED = "an array of this Problem was reshaped in place; reshape a copy instead"


class Problem:
    """Minimise ½xᵀPx + cᵀx + offset subject to Ax = b and x in `cones`.

    `Problem.general` takes bounds, inequality rows and conic rows. Every argument of either becomes a
    read-only attribute. A dense float64 A or P is not copied, so leave it unchanged while the problem is
    in use.

    Args:
        A: The constraint matrix, dense or SciPy sparse.
        b: The right-hand side.
        c: The linear cost.
        cones: A `Cones`. By default, x ≥ 0.
        P: The whole symmetric matrix of a quadratic objective, dense or sparse. It must be positive
            semidefinite, or negative semidefinite when maximising.
        maximize: Whether to maximise instead.
        offset: A constant in the objective.

    Raises:
        ValueError: The data is not finite, does not fit together, or is not convex.

    Example:
        >>> import adacone
        >>> problem = adacone.Problem(A=[[1, 1, 1], [1, -1, 0]], b=[4, 1], c=[1, 2, 3])
        >>> problem.shape
        (2, 3)
    """

    #: A NumPy array or a SciPy CSR array, as it was given; P is None for a linear objective.
    A: Any
    P: Any = None
    c: Vector
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    cones: tuple[AnyCone, ...]
    row_cones: tuple[AnyCone, ...]
    maximize: bool
    offset: float
    row_names: tuple[str, ...] | None = None
    column_names: tuple[str, ...] | None = None
    #: Whether a P that is slightly indefinite is made convex.
    _repairs: ClassVar[bool] = False

    def __init__(
        self,
        A: Any,
        b: ArrayLike,
        c: ArrayLike,
        cones: Cones | None = None,
        *,
        P: Any = None,
        maximize: bool = False,
        offset: float = 0.0,
    ) -> None:
        self._set_objective(A, P, c, maximize, offset)
        m, n = self.A.shape
        if cones is None:
            cones = Cones(nonneg=n)
        elif not isinstance(cones, Cones):
            raise ValueError(f"cones must be an adacone.Cones, not {type(cones).__name__}")
        blocks, end = cones._blocks()
        if end != n:
            raise ValueError(f"the cones cover {end} variables, but A has {n} columns")
        lower = np.full(n, -np.inf)
        lower[cones.free : cones.free + cones.nonneg] = 0.0
        b = frozen(as_vector("b", b, m, "rows"))
        vars(self).update(row_lower=b, row_upper=b, lower=frozen(lower), upper=frozen(np.full(n, np.inf)))
        vars(self).update(cones=blocks, row_cones=())

    @classmethod
    def general(
        cls,
        A: Any,
        c: ArrayLike,
        *,
        P: Any = None,
        row_lower: ArrayLike = -math.inf,
        row_upper: ArrayLike = math.inf,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        cones: Iterable[AnyCone] = (),
        row_cones: Iterable[AnyCone] = (),
        maximize: bool = False,
        offset: float = 0.0,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> Self:
        """Optimise ½xᵀPx + cᵀx + offset subject to row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

        A, c, P, maximize and offset are as for `Problem`. A scalar bound stands for all entries.

        Args:
            row_lower, row_upper: Bounds on Ax. Equal ones make an equality.
            lower, upper: Bounds on x. There are none unless you give them.
            cones: Blocks of x that lie in a cone, and take no bounds. Each is a `Cone`, an `ExpCone`, a
                `PowerCone` or a `PsdCone`.
            row_cones: Blocks of rows on which Ax − row_lower lies in a cone. They take no upper bound.
            row_names, column_names: Names for messages and solution files.

        Example:
            >>> import adacone
            >>> problem = adacone.Problem.general([[1, 2]], [-1, -1], row_upper=4, lower=0, upper=3)
            >>> adacone.solve(problem).x.round(6).tolist()
            [3.0, 0.5]
        """
        self = cls.__new__(cls)
        self._set_objective(A, P, c, maximize, offset)
        m, n = self.A.shape
        vars(self).update(
            cones=as_cones("cones", cones, n, "columns"),
            row_cones=as_cones("row_cones", row_cones, m, "rows"),
            row_names=_names("row_names", row_names, m, "rows"),
            column_names=_names("column_names", column_names, n, "columns"),
        )
        rows = checked_bound("row_lower", row_lower, m), checked_bound("row_upper", row_upper, m)
        vars(self).update(row_bounds(*rows, self.row_cones))
        variables = checked_bound("lower", lower, n), checked_bound("upper", upper, n)
        vars(self).update(variable_bounds(*variables, self.cones))
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of variables."""
        # NumPy lets even a read-only array take another shape. Every solve begins by asking for this one.
        columns, rows = self.c.shape, self.row_lower.shape
        shapes = self.A.shape, self.lower.shape, self.upper.shape, self.row_upper.shape
        is_square = self.P is None or self.P.shape == columns + columns
        if shapes != (rows + columns, columns, columns, rows) or not is_square:
            raise ValueError(RESHAPED)
        return rows[0], columns[0]

    @property
    def b(self) -> Vector:
        """Each row's right-hand side, which is its lower bound if it has one, and else its upper bound."""
        return frozen(np.where(np.isfinite(self.row_lower), self.row_lower, self.row_upper))

    @property
    def _sign(self) -> float:
        """The factor that makes the objective one to minimise."""
        return -1.0 if self.maximize else 1.0

    def __repr__(self) -> str:
        m, n = self.shape
        return f"<Problem: {m} rows, {n} variables, {len(self.cones) + len(self.row_cones)} cones>"

    def __setattr__(self, name: str, value: object) -> None:
        self._refuse_change(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._refuse_change(name)
        super().__delattr__(name)

    def _refuse_change(self, name: str) -> None:
        """As with a frozen dataclass, only a subclass may have attributes of its own."""
        if type(self) is Problem or name in Problem.__annotations__:
            remedy = "Make a new one, or use Solver.update"
            raise AttributeError(f"cannot change {name}: a Problem is read-only. {remedy}")

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling and deep copying make arrays writable, so they are locked again."""
        vars(self).update(state)
        for name in ("A", "P", "c", "row_lower", "row_upper", "lower", "upper"):
            if (value := state.get(name)) is not None:
                vars(self)[name] = frozen(value) if isinstance(value, np.ndarray) else frozen_csr(value)

    @cached_property
    def _cone_set(self) -> ConeSet:
        """The cones on the variables and then on the rows."""
        return ConeSet.of(cone_table(self.cones, self.row_cones, len(self.c), len(self.row_lower)))

    @cached_property
    def _row_widths(self) -> Vector:
        """The width of each ranged row, or 0. It outlasts a new b, in whose rounding error it may be lost."""
        ranged = np.isfinite(self.row_lower) & np.isfinite(self.row_upper)
        return np.where(ranged, self.row_upper - self.row_lower, 0.0)

    def _set_objective(self, A: Any, P: Any, c: ArrayLike, maximize: bool, offset: float) -> None:
        A = checked_matrix(A, c)
        c = checked_cost(c, A.shape[1])
        maximize, offset = as_flag("maximize", maximize), checked_offset(offset)
        P = as_hessian(P, len(c), maximize, repair=self._repairs)
        vars(self).update(A=A, c=c, P=P, maximize=maximize, offset=offset)


def checked_offset(given: float) -> float:
    if math.isinf(offset := as_number("offset", given)):
        raise ValueError(f"offset is {offset}; it must be finite")
    return offset


def checked_matrix(A: Any, c: ArrayLike, like: Matrix | None = None) -> Matrix:
    """An empty list stands for a matrix without rows."""
    if isinstance(A, list | tuple) and not A:
        A = np.zeros((0, as_flat("c", c).size))
    return as_matrix(A, "A", like)


def _names(name: str, given: Iterable[str] | None, size: int, counted: str) -> tuple[str, ...] | None:
    names = None if given is None else tuple(map(str, given))
    if names is not None and len(names) != size:
        raise ValueError(f"{name} has {len(names)} entries, but A has {size} {counted}")
    return names
