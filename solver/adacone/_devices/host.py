"""The CPU, on SciPy's threaded BLAS and LAPACK.

NumPy bundles a second OpenBLAS, whose spinning threads would compete with SciPy's. So even dot products
go through SciPy here.

SciPy's Python wrappers are several times quicker to call than the routines in `blas`. But they copy a view,
and keep other Python threads waiting. So they get the matrices that are small and contiguous.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager

import numpy as np
from scipy.linalg.blas import ddot, dgemv, dnrm2, dsyrk, dtrsv, sgemv, ssyrk, strsv
from scipy.linalg.lapack import dpotrf, spotrf

from adacone._devices import blas, blas_threads, pieces
from adacone._devices.arrays import Floats, Matrix, Vector
from adacone._devices.base import AnyArray, Device, Reals
from adacone._devices.memory import describe, free_bytes

#: Entries of a matrix that stay in one core's cache between NumPy operations.
CACHED = 2**16
#: A matrix with more entries is worth threads, and too large for SciPy's wrappers, which may copy it.
LARGE = 2**20

#: The wrappers, by the bytes of their precision.
_GEMV, _SYRK = {4: sgemv, 8: dgemv}, {4: ssyrk, 8: dsyrk}
_TRSV, _POTRF = {4: strsv, 8: dtrsv}, {4: spotrf, 8: dpotrf}
#: OpenBLAS would thread a longer dot product. Its threads then spin, and take the cores from ours.
LONGEST_DOT = 10_000


class HostBasis:
    """The LU factors of the transpose overwrite the matrix, and the tableau overwrites N."""

    def __init__(self, matrix: Floats) -> None:
        self._factors, order = matrix.T, list(range(matrix.shape[1]))
        for i, j in enumerate(pieces.lu(self._factors).tolist()):
            order[i], order[j] = order[j], order[i]
        self.order = np.array(order, np.int64)
        self.pivots = np.abs(matrix.diagonal())

    def tableau(self, by_columns: bool = False) -> Floats:
        m = self._factors.shape[1]
        square, rest = self._factors[:m], self._factors[m:]
        pieces.solve(-1.0, square.T, rest.T, lower=False, unit=True)
        if not by_columns and rest.size > LARGE:
            return rest.T
        source = rest if by_columns else rest.T
        copy = np.empty(source.shape, source.dtype)
        if rest.dtype == np.float32 and 2 * len(rest) > m:  # frees N's part for the Gram matrices
            self._factors = square.copy(order="F")
        HOST.by_rows(lambda part: np.copyto(copy[part], source[part]), *source.shape)
        return copy.T if by_columns else copy

    def solve(self, v: Reals, transpose: bool = False) -> Reals:
        square = self._factors[: len(v)]  # Bᵀ = LU
        for lower in (True, False) if transpose else (False, True):
            blas.trsv(square, v, lower=lower, transpose=not transpose, unit=lower)
        return v


class Host(Device):
    """See `Device` for what each method does."""

    block = 2**22

    def session(self, threads: int | None) -> AbstractContextManager[None]:
        return blas_threads.limited(threads) if threads else blas_threads.following_the_load()

    def threads(self) -> int:
        """How many threads to use: as many as BLAS does."""
        return blas_threads.current()

    def has_room(self, size: float) -> bool:
        """Whether so many more bytes are free. Asking the system takes longer than a small solve."""
        return size <= 2**26 or size <= free_bytes()

    def require(self, size: float) -> None:
        if not self.has_room(size):
            need = f"solving this problem needs about {describe(size)} of memory beyond its data"
            raise MemoryError(f"{need}, and {describe(free_bytes())} is free")

    def upload(self, array: AnyArray) -> AnyArray:
        return array

    download = upload

    def dot(self, u: Floats, v: Floats) -> float:
        if len(u) > LONGEST_DOT:
            parts = (slice(at, at + LONGEST_DOT) for at in range(0, len(u), LONGEST_DOT))
            return sum(self.dot(u[part], v[part]) for part in parts)
        return float(ddot(u, v)) if len(u) else 0.0

    def norm(self, v: Floats) -> float:
        square = self.dot(v, v)  # the slower routine neither overflows nor underflows
        return float(dnrm2(v)) if len(v) and not 1e-300 <= square <= 1e300 else math.sqrt(square)

    def by_rows(self, work: Callable[[slice], None], rows: int, width: int) -> None:
        if rows and rows * width <= CACHED:
            return work(slice(0, rows))
        step = max(CACHED // max(width, 1), 1)
        parts = [slice(start, min(start + step, rows)) for start in range(0, rows, step)]
        threads = 1
        if rows * width > LARGE:
            blas_threads.review()
            threads = min(self.threads(), 4 * rows * width // LARGE)

        def run(thread: int) -> None:
            with np.errstate(all="ignore"):
                for part in parts[thread * len(parts) // threads : (thread + 1) * len(parts) // threads]:
                    work(part)

        if threads == 1:
            return run(0)
        with ThreadPoolExecutor(threads - 1) as pool:
            others = pool.map(run, range(1, threads))
            run(0)
            list(others)

    def add_matvec(self, out: Floats, matrix: Floats, v: Floats, sign: float = 1, keep: float = 1) -> None:
        if 0 < matrix.size <= LARGE and (flags := matrix.flags).forc:
            turned = not flags.f_contiguous
            # Keywords would double the cost of a small call. The last two say: transposed, and overwrite.
            _GEMV[matrix.itemsize](sign, matrix.T if turned else matrix, v, keep, out, 0, 1, 0, 1, turned, 1)
        else:
            blas.gemv(float(sign), matrix, v, out, float(keep))

    def multiply_symmetric(self, matrix: Matrix, v: Vector) -> Vector:
        if not isinstance(matrix, np.ndarray) or matrix.size <= CACHED:
            return self.multiply(matrix, v)
        out, lead = np.zeros(len(v)), blas.layout(matrix)[1]
        blas.call("symv", matrix, b"L", len(v), 1.0, matrix, lead, np.ascontiguousarray(v), 1, 0.0, out, 1)
        return out

    def add_product(self, out: Floats, left: Floats, right: Floats) -> None:
        pieces.product(1.0, left, right, out)

    def add_gram(self, gram: Floats, rows: Floats, sign: float = 1.0) -> None:
        if 0 < rows.size <= CACHED and rows.flags.forc and gram.flags.f_contiguous:
            by_columns = rows.flags.f_contiguous
            _SYRK[gram.itemsize](sign, rows if by_columns else rows.T, 1.0, gram, by_columns, True, True)
        else:
            pieces.gram(sign, rows, gram)

    def cholesky(self, gram: Floats) -> Floats | None:
        if 0 < gram.size <= CACHED:
            factor, failed = _POTRF[gram.itemsize](gram, lower=True, clean=False, overwrite_a=True)
            return None if failed else factor
        return gram if pieces.cholesky(gram) else None

    def cholesky_solve(self, factor: Floats, v: Reals) -> Reals:
        if 0 < factor.size <= LARGE:
            trsv = _TRSV[factor.itemsize]
            # After the vector come its stride and offset, and then: lower, transposed, unit, overwrite.
            v = trsv(factor, trsv(factor, v, 1, 0, 1, 0, 0, 1), 1, 0, 1, 1, 0, 1)
            return v
        blas.trsv(factor, v, lower=True, transpose=False)
        blas.trsv(factor, v, lower=True, transpose=True)
        return v

    def whiten(self, factor: Floats, matrix: Reals) -> Reals:
        out = matrix.copy(order="F")
        pieces.solve(1.0, factor, out, lower=True)
        return out

    def basis(self, matrix: Floats) -> HostBasis:
        return HostBasis(matrix)


HOST = Host()
HOST.threads()  # Finding the BLAS libraries takes milliseconds, which must not fall to the first solve.
