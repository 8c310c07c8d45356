"""What the solver asks of a device."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from adacone._devices.arrays import ArrayModule, Floats, Indices, Matrix, Vector
from adacone._engine.matrix import matrix_of
from adacone._engine.terms import VALUE

AnyArray = TypeVar("AnyArray", bound=NDArray[Any])
Part = tuple[slice, slice]
Result = TypeVar("Result")
Reals = TypeVar("Reals", bound=Floats)


class DeviceError(RuntimeError):
    """There is no usable GPU, it is out of memory, or its path does not take the problem.

    The message names the cause. To fall back on the CPU::

        try:
            result = adacone.solve(problem, device="cuda")
        except adacone.DeviceError:
            result = adacone.solve(problem)
    """


class Basis(Protocol):
    """A wide matrix with its columns split as [B N] by a pivoted LU factorisation of its transpose."""

    #: The columns of B, then those of N, on the host.
    order: Indices
    #: The pivots' magnitudes.
    pivots: Floats

    def tableau(self, by_columns: bool = False) -> Floats:
        """−B⁻¹N, with contiguous rows or columns. Call it once: it may take over the factors' memory."""

    def solve(self, v: Reals, transpose: bool = False) -> Reals:
        """B⁻¹v or B⁻ᵀv, for v of the matrix's type. It may overwrite v."""


class Device(ABC):
    """Matrices are float32 or float64, and one of their two axes is contiguous.

    `matvec`, `add_matvec`, `fused` and `cholesky_solve` run inside iterations, so they must not wait for the
    device. Only the first use of a kernel in a process does.
    """

    #: The array module: NumPy, or CuPy in its place.
    xp = cast(ArrayModule, np)
    #: How many entries of a matrix to handle at a time.
    block: int

    @abstractmethod
    def session(self, threads: int | None) -> AbstractContextManager[None]:
        """The context of one solve: it limits threads and translates the device's errors.

        Without a number of threads, BLAS keeps to the cores that other processes leave free.
        """

    @abstractmethod
    def require(self, size: float) -> None:
        """Raise, with the figures, unless `size` more bytes are free."""

    @abstractmethod
    def upload(self, array: AnyArray) -> AnyArray:
        """A host array on the device."""

    @abstractmethod
    def download(self, array: AnyArray) -> AnyArray:
        """A device array on the host."""

    @abstractmethod
    def dot(self, u: Floats, v: Floats) -> float:
        """uᵀv."""

    @abstractmethod
    def norm(self, v: Floats) -> float:
        """‖v‖₂."""

    def reduce(self, *items: Floats | tuple[Floats, Floats]) -> list[float]:
        """The norm of each vector, and the inner product of each pair. It waits for the device only once."""
        return [self.dot(*item) if isinstance(item, tuple) else self.norm(item) for item in items]

    @abstractmethod
    def by_rows(self, work: Callable[[slice], None], rows: int, width: int) -> None:
        """Call `work` on slices that cover `rows` rows of `width` entries, perhaps in parallel."""

    def matvec(self, matrix: Floats, v: Reals) -> Reals:
        """matrix @ v, for v of the matrix's type."""
        out = (self.xp.empty if matrix.size else self.xp.zeros)(len(matrix), matrix.dtype)
        self.add_matvec(out, matrix, self.xp.ascontiguousarray(v, matrix.dtype), keep=0.0)
        return cast(Reals, out)

    @abstractmethod
    def add_matvec(self, out: Floats, matrix: Floats, v: Floats, sign: float = 1, keep: float = 1) -> None:
        """out = keep · out + sign · matrix @ v, for contiguous vectors of the matrix's type."""

    @abstractmethod
    def add_product(self, out: Floats, left: Floats, right: Floats) -> None:
        """out += left @ right."""

    @abstractmethod
    def add_gram(self, gram: Floats, rows: Floats, sign: float = 1.0) -> None:
        """gram += sign · rowsᵀ rows, in the lower triangle of a contiguous `gram`."""

    @abstractmethod
    def cholesky(self, gram: Floats) -> Floats | None:
        """A factor of the lower triangle of `gram`, which it may overwrite; None if there is none."""

    @abstractmethod
    def cholesky_solve(self, factor: Floats, v: Reals) -> Reals:
        """gram⁻¹v, for v of the factor's type. It may overwrite v."""

    @abstractmethod
    def whiten(self, factor: Floats, matrix: Reals) -> Reals:
        """L⁻¹·matrix as a new array, for the factor of LLᵀ and a matrix in Fortran order."""

    @abstractmethod
    def basis(self, matrix: Floats) -> Basis:
        """Factor a C-ordered matrix with no more rows than columns, which it may overwrite."""

    def fused(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Call a function that works entry by entry, as `tracing.py` says. A GPU makes one kernel of it."""
        return function(*arguments)

    def solve_in_place(self, factor: Floats, v: Floats) -> None:
        """Put gram⁻¹v in place of a contiguous v of either precision."""
        solved = self.cholesky_solve(factor, v.astype(factor.dtype, copy=False))
        if solved is not v:
            v[...] = solved

    def set_lower(self, out: Floats, entries: Callable[[Part], Floats]) -> Floats:
        """Fill only the lower triangle of a matrix in Fortran order, from the `entries` of each part."""

        def fill(columns: slice) -> None:
            count, part = columns.stop - columns.start, (slice(columns.start, None), columns)
            block, new, at = out[part], entries(part), self.xp.arange(count)
            self.xp.copyto(block[:count], new[:count], where=(at >= at[:, None]).T)
            block[count:] = new[count:]

        self.by_rows(fill, *out.shape)
        return out

    def rounded_factor(self, factor: Floats, spare: Floats) -> Floats:
        """A Cholesky factor in float32. It may take the lower triangle of the float32 matrix `spare`."""
        return self.set_lower(spare, factor.__getitem__)

    def multiply(self, matrix: Matrix, v: Vector, transpose: bool = False) -> Vector:
        """The matrix or its transpose, times v. It is float64 on this device, or sparse on the host."""
        if not hasattr(matrix, "indptr"):
            return self.matvec(matrix.T if transpose else matrix, v)
        # On a small matrix, SciPy's checks take several times as long as the product.
        compiled, out = matrix_of(matrix, 0.0), np.empty(matrix.shape[transpose])
        (compiled.column_sums if transpose else compiled.row_sums)(VALUE, np.ascontiguousarray(v), out)
        return out

    def multiply_symmetric(self, matrix: Matrix, v: Vector) -> Vector:
        """The same for a symmetric matrix, of which a device may read only half."""
        return self.multiply(matrix, v)
