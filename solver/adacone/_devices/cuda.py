"""A CUDA device, through CuPy.

Several of CuPy's wrappers copy a matrix on every call unless it is in Fortran order, so each call here hands
over whichever of a matrix and its transpose is.
"""
# CuPy has no type information.
# mypy: disable-error-code="no-any-return"

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from adacone._devices.arrays import Floats
from adacone._devices.base import AnyArray, Device, DeviceError, Reals, Result
from adacone._devices.cuda_kernels import brief, fused
from adacone._devices.host import HOST
from adacone._devices.memory import describe


class CudaBasis:
    """Holds Bᵀ = LU by itself, as CuPy's triangular solves cannot read a block of a larger matrix."""

    def __init__(self, xp: Any, linalg: Any, matrix: Floats) -> None:
        m, n = matrix.shape
        self._xp, self._linalg, order = xp, linalg, list(range(n))
        factors = matrix.T
        if m:
            # CuPy warns of a zero pivot, which the caller finds in `pivots`.
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                factors, swaps = linalg.lu_factor(factors, overwrite_a=True, check_finite=False)
            for i, j in enumerate(xp.asnumpy(swaps).tolist()):
                order[i], order[j] = order[j], order[i]
        self._square, self._rest = xp.asfortranarray(factors[:m]), xp.asfortranarray(factors[m:].T)
        self.order = np.array(order, np.int64)
        self.pivots = xp.abs(self._square.diagonal())

    def _solve(self, v: Reals, lower: bool, transpose: bool) -> Reals:
        options = {"unit_diagonal": lower, "overwrite_b": True, "check_finite": False}
        solve = self._linalg.solve_triangular
        return solve(self._square, v, int(transpose), lower, **options) if v.size else v

    def tableau(self, by_columns: bool = False) -> Floats:
        tableau = self._solve(self._rest, lower=True, transpose=True)
        tableau *= -1
        del self._rest
        return tableau if by_columns else self._xp.ascontiguousarray(tableau)

    def solve(self, v: Reals, transpose: bool = False) -> Reals:
        for lower in (True, False) if transpose else (False, True):
            v = self._solve(v, lower, not transpose)
        return v


class Cuda(Device):
    """See `Device` for what each method does."""

    xp: Any
    block = 2**25

    def __init__(self) -> None:
        try:
            self.xp = import_module("cupy")
            if not self.xp.cuda.runtime.getDeviceCount():
                raise RuntimeError("no CUDA device was found")
            self._cupyx = import_module("cupyx")
            self._cublas = import_module("cupy.cublas")
            self._linalg = import_module("cupyx.scipy.linalg")
            # CuPy loads its compiler and cuSOLVER on first use, so use them now.
            self.cholesky(self.xp.ones((1, 1)))
        except Exception as error:  # a broken installation raises many kinds, with no common base
            need = 'device="cuda" needs an NVIDIA GPU and CuPy (the extra cuda12 or cuda13)'
            raise DeviceError(f"{need}: {brief(error)}") from error

    @contextmanager
    def session(self, threads: int | None) -> Iterator[None]:
        try:
            with HOST.session(threads):
                yield
        except Exception as error:
            if type(error).__module__.partition(".")[0] not in ("cupy", "cupy_backends"):
                raise
            # CuPy's pool raises a MemoryError. The CUDA libraries allocate on their own, and give a status.
            full = isinstance(error, MemoryError) or "alloc" in str(error).partition(":")[0].lower()
            what = "ran out of memory" if full else "failed"
            raise DeviceError(f'the GPU {what}; use device="cpu": {brief(error)}') from error

    def require(self, size: float) -> None:
        free = self.xp.cuda.runtime.memGetInfo()[0] + self.xp.get_default_memory_pool().free_bytes()
        if size > free:
            need = f"solving this problem needs about {describe(size)} of GPU memory"
            raise DeviceError(f'{need}, and {describe(free)} is free; use device="cpu"')

    def upload(self, array: AnyArray) -> AnyArray:
        if array.size < self.block:
            return self.xp.asarray(array)
        # asarray would first make a page-locked copy on the host, and keep that memory in a pool.
        out = self.xp.empty(array.shape, array.dtype, order="F" if array.flags.f_contiguous else "C")
        out.set(array)
        return out

    def download(self, array: AnyArray) -> AnyArray:
        return self.xp.asnumpy(array)

    # CuPy's BLAS wrappers take every vector to be contiguous, without checking.

    def dot(self, u: Floats, v: Floats) -> float:
        return float(self._reduced((u, v)))

    def norm(self, v: Floats) -> float:
        return float(self._reduced(v))

    def reduce(self, *items: Floats | tuple[Floats, Floats]) -> list[float]:
        found = self.xp.concatenate([self._reduced(item).reshape(1) for item in items])
        return list(map(float, self.download(found)))

    def _reduced(self, item: Floats | tuple[Floats, Floats]) -> Any:
        """The norm or the inner product, as an array without dimensions that is still on the device."""
        vectors = list(map(self.xp.ascontiguousarray, item if isinstance(item, tuple) else [item]))
        if not vectors[0].size:
            return self.xp.zeros(())
        return (self._cublas.dot if len(vectors) == 2 else self._cublas.nrm2)(*vectors)

    def by_rows(self, work: Callable[[slice], None], rows: int, width: int) -> None:
        step = max(self.block // max(width, 1), 1)
        for start in range(0, rows, step):
            work(slice(start, min(start + step, rows)))

    def fused(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return fused(self.xp, function, arguments)

    def add_matvec(self, out: Floats, matrix: Floats, v: Floats, sign: float = 1, keep: float = 1) -> None:
        if matrix.size:
            self._cublas.gemv("N", float(sign), matrix, v, float(keep), out)
        else:
            out *= keep

    def add_product(self, out: Floats, left: Floats, right: Floats) -> None:
        out += left @ right

    def add_gram(self, gram: Floats, rows: Floats, sign: float = 1.0) -> None:
        if rows.size:
            # CuPy's syrk transposes a block that is not contiguous by mistake, so it must never get one.
            trans, block = ("T", rows) if rows.strides[0] < rows.strides[1] else ("N", rows.T)
            lower = gram.flags.f_contiguous
            out, block = gram if lower else gram.T, self.xp.asfortranarray(block)
            self._cublas.syrk(trans, block, out=out, alpha=sign, beta=1.0, lower=lower)

    def cholesky(self, gram: Floats) -> Floats | None:
        if not gram.size:
            return gram
        try:
            with self._cupyx.errstate(linalg="raise"):
                return self.xp.linalg.cholesky(gram).T  # Lᵀ, in Fortran order
        except np.linalg.LinAlgError:
            return None

    def rounded_factor(self, factor: Floats, spare: Floats) -> Floats:
        return factor.astype(np.float32)  # this factor is an upper triangle

    def cholesky_solve(self, factor: Floats, v: Reals) -> Reals:
        for transpose in (1, 0) if v.size else ():
            v = self._linalg.solve_triangular(factor, v, transpose, overwrite_b=True, check_finite=False)
        return v

    def whiten(self, factor: Floats, matrix: Reals) -> Reals:
        out, solve = matrix.copy(order="F"), self._linalg.solve_triangular
        return solve(factor, out, 1, overwrite_b=True, check_finite=False) if out.size else out

    def basis(self, matrix: Floats) -> CudaBasis:
        return CudaBasis(self.xp, self._linalg, matrix)
