"""A CUDA device, through CuPy."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from adacone._devices.base import DeviceError
from adacone._devices.host import HOST
from adacone._devices.memory import describe
from adacone._types import Array


class CudaBasis:
    """Holds Bᵀ = LU in Fortran order, which CuPy's triangular solves read without a copy."""

    def __init__(self, xp: Any, linalg: Any, matrix: Array) -> None:
        m, n = matrix.shape
        self._xp, self._linalg, order = xp, linalg, list(range(n))
        factors = matrix.T
        if m:
            factors, swaps = linalg.lu_factor(factors, overwrite_a=True, check_finite=False)
            for i, j in enumerate(xp.asnumpy(swaps).tolist()):
                order[i], order[j] = order[j], order[i]
        self._square, self._rest = xp.asfortranarray(factors[:m]), xp.asfortranarray(factors[m:].T)
        self.order = np.array(order, np.int64)
        self.pivots = xp.abs(self._square.diagonal())

    def _solve(self, v: Array, lower: bool, transpose: bool) -> Array:
        if not v.size:
            return v
        return self._linalg.solve_triangular(
            self._square, v, int(transpose), lower, unit_diagonal=lower, overwrite_b=True, check_finite=False
        )

    def tableau(self) -> Array:
        tableau = self._xp.ascontiguousarray(self._solve(self._rest, lower=True, transpose=True))
        tableau *= -1
        del self._rest
        return tableau

    def solve(self, v: Array, transpose: bool = False) -> Array:
        for lower in (True, False) if transpose else (False, True):
            v = self._solve(v, lower, not transpose)
        return v


class Cuda:
    """See `Device` for what each method does."""

    block = 2**25

    def __init__(self) -> None:
        try:
            self.xp: Any = import_module("cupy")
            if not self.xp.cuda.runtime.getDeviceCount():
                raise RuntimeError("no CUDA device was found")
            self._cupyx = import_module("cupyx")
            self._cublas = import_module("cupy.cublas")
            self._linalg = import_module("cupyx.scipy.linalg")
        except (ImportError, RuntimeError) as error:
            raise DeviceError(
                f'device="cuda" needs an NVIDIA GPU and CuPy (the extra cuda12 or cuda13): {error}'
            ) from None

    @contextmanager
    def session(self, threads: int | None) -> Iterator[None]:
        try:
            with HOST.session(threads):
                yield
        except self.xp.cuda.memory.OutOfMemoryError as error:
            raise DeviceError(f'the GPU ran out of memory; use device="cpu": {error}') from None

    def require(self, size: float) -> None:
        free = self.xp.cuda.runtime.memGetInfo()[0] + self.xp.get_default_memory_pool().free_bytes()
        if size > free:
            raise DeviceError(
                f"solving this problem needs about {describe(size)} of GPU memory, "
                f'and {describe(free)} is free; use device="cpu"'
            )

    def upload(self, array: Array) -> Array:
        return self.xp.asarray(array)

    def download(self, array: Array) -> Array:
        return self.xp.asnumpy(array)

    def dot(self, u: Array, v: Array) -> float:
        return float((u * v).sum())

    def norm(self, v: Array) -> float:
        return float(self.dot(v, v) ** 0.5)

    def by_rows(self, work: Callable[[slice], None], rows: int, width: int) -> None:
        step = max(self.block // max(width, 1), 1)
        for start in range(0, rows, step):
            work(slice(start, min(start + step, rows)))

    def matvec(self, matrix: Array, v: Array) -> Array:
        out = self.xp.zeros(len(matrix), matrix.dtype)
        if matrix.size:
            self._cublas.gemv("N", 1.0, matrix, self.xp.ascontiguousarray(v), 0.0, out)
        return out

    def add_product(self, out: Array, left: Array, right: Array) -> None:
        out += left @ right

    def add_gram(self, gram: Array, rows: Array, sign: float = 1.0) -> None:
        if rows.size:
            self._cublas.syrk("T", rows, out=gram, alpha=sign, beta=1.0, lower=True)

    def cholesky(self, gram: Array) -> Array | None:
        if not gram.size:
            return gram
        try:
            with self._cupyx.errstate(linalg="raise"):
                return self.xp.linalg.cholesky(gram).T  # Lᵀ, in Fortran order
        except np.linalg.LinAlgError:
            return None

    def cholesky_solve(self, factor: Array, v: Array) -> Array:
        for transpose in (1, 0) if v.size else ():
            v = self._linalg.solve_triangular(factor, v, transpose, overwrite_b=True, check_finite=False)
        return v

    def basis(self, matrix: Array) -> CudaBasis:
        return CudaBasis(self.xp, self._linalg, matrix)
