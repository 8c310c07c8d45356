"""What the solver asks of a device."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol

from adacone._types import Array, Indices


class DeviceError(RuntimeError):
    """There is no usable GPU, it is out of memory, or its path does not take the problem."""


class Basis(Protocol):
    """A wide matrix with its columns split as [B N] by a pivoted LU factorisation of its transpose."""

    #: The columns of B, then those of N, on the host.
    order: Indices
    #: The pivots' magnitudes.
    pivots: Array

    def tableau(self) -> Array:
        """−B⁻¹N, with contiguous rows. Call it once: it may take over the factorisation's memory."""

    def solve(self, v: Array, transpose: bool = False) -> Array:
        """B⁻¹v or B⁻ᵀv, for v of the matrix's type. It may overwrite v."""


class Device(Protocol):
    """Matrices are float32 or float64, and one of their two axes is contiguous.

    `matvec` and `cholesky_solve` run inside iterations, so they must not wait for the device.
    """

    #: NumPy or CuPy.
    xp: Any
    #: How many entries of a matrix to handle at a time.
    block: int

    def session(self, threads: int | None) -> AbstractContextManager[None]:
        """The context of one solve: it limits threads and translates the device's errors."""

    def require(self, size: float) -> None:
        """Raise, with the figures, unless `size` more bytes are free."""

    def upload(self, array: Array) -> Array:
        """A host array on the device."""

    def download(self, array: Array) -> Array:
        """A device array on the host."""

    def dot(self, u: Array, v: Array) -> float:
        """uᵀv."""

    def norm(self, v: Array) -> float:
        """‖v‖₂."""

    def by_rows(self, work: Callable[[slice], None], rows: int, width: int) -> None:
        """Call `work` on slices that cover `rows` rows of `width` entries, perhaps in parallel."""

    def matvec(self, matrix: Array, v: Array) -> Array:
        """matrix @ v, for v of the matrix's type."""

    def add_product(self, out: Array, left: Array, right: Array) -> None:
        """out += left @ right."""

    def add_gram(self, gram: Array, rows: Array, sign: float = 1.0) -> None:
        """gram += sign · rowsᵀ rows, in the lower triangle of a Fortran-ordered `gram`."""

    def cholesky(self, gram: Array) -> Any | None:
        """A factor of the lower triangle of `gram`, which it may overwrite; None if there is none."""

    def cholesky_solve(self, factor: Any, v: Array) -> Array:
        """gram⁻¹v, for v of the factor's type. It may overwrite v."""

    def basis(self, matrix: Array) -> Basis:
        """Factor a C-ordered matrix with no more rows than columns, which it may overwrite."""
