"""A stand-in for the part of CuPy 14 that the solver may use, after the behaviour of its source.

Where CuPy would copy a matrix on every call, or go wrong without a word, the stand-in raises Misuse. What
CuPy may overwrite or leave unset holds NaN here, or its result.
"""

import contextlib
import warnings
from types import SimpleNamespace

import numpy as np
import scipy.linalg
from gpu.device_array import OutOfMemoryError, demand, elementwise, fresh, inside, matmul, ndarray, operand
from gpu.raw_kernel import RawKernel

UFUNCS = [
    *("abs", "add", "divide", "maximum", "minimum", "multiply", "negative", "sign", "square", "subtract"),
    *("arcsinh", "cosh", "exp", "expm1", "hypot", "log", "log1p", "sin", "sinh", "sqrt"),
    *("isfinite", "isinf", "isnan"),
]
_errors = {"linalg": "ignore"}


class CUDARuntimeError(RuntimeError):
    __module__ = "cupy_backends.cuda.api.runtime"


def asarray(a):
    demand(type(a) is np.ndarray, "only a host array is uploaded")
    ndarray.ledger.uploads.append(a.nbytes)
    return fresh(a, "F" if a.flags.f_contiguous else "C", launches=0)


def asnumpy(a):
    demand(isinstance(a, ndarray), "only a device array is downloaded")
    return a.get()


def ascontiguousarray(a, dtype=None):
    return a.astype(inside(a).dtype if dtype is None else dtype, "C", copy=False)


def asfortranarray(a, dtype=None):
    return a.astype(inside(a).dtype if dtype is None else dtype, "F", copy=False)


def full(shape, fill_value, dtype=None, order="C"):
    return fresh(np.full(shape, operand(fill_value), dtype), order)


def zeros(shape, dtype=float, order="C"):
    return full(shape, 0, dtype, order)


def ones(shape, dtype=float, order="C"):
    return full(shape, 1, dtype, order)


def empty(shape, dtype=float, order="C"):
    unset = np.nan if np.dtype(dtype).kind == "f" else np.int64(-(2**30))
    return fresh(np.full(shape, unset, dtype), order, launches=0)


def eye(N, *, dtype=float):
    return fresh(np.eye(N, dtype=dtype))


def arange(start, stop=None):
    return fresh(np.arange(start, stop))


def where(condition, x, y):
    return fresh(np.where(inside(condition), operand(x), operand(y)))


def copyto(dst, src, *, where):
    ndarray.ledger.launches += 1
    np.copyto(inside(dst), inside(src), where=inside(where))


def concatenate(tup):
    return fresh(np.concatenate([inside(part) for part in tup]))


def count_nonzero(a):
    return fresh(np.count_nonzero(inside(a)))


def flatnonzero(a):
    inside(a)
    return fresh(np.flatnonzero(a._wait()))  # the size of the result must come back to the host


def _for_blas(*arrays):
    """The data behind arrays whose addresses CuPy passes on, with no stride."""
    data = [inside(array) for array in arrays]
    demand({part.dtype.char for part in data} in ({"f"}, {"d"}), "BLAS needs one floating-point type")
    demand(all(part.flags.forc for part in data), "CuPy would misread or copy what is not contiguous")
    demand(all(part.size for part in data), "an empty array has no address, and no valid leading dimension")
    return data


def dot(x, y):
    x, y = _for_blas(x, y)
    demand(x.ndim == y.ndim == 1, "dot takes vectors")
    return fresh(x @ y)


def nrm2(x):
    (x,) = _for_blas(x)
    demand(x.ndim == 1, "nrm2 takes a vector")
    return fresh(scipy.linalg.norm(x, check_finite=False))


def gemv(transa, alpha, a, x, beta, y):
    a, x, y = _for_blas(a, x, y)
    product = {"N": a, "T": a.T}[transa] @ x
    demand(x.ndim == 1 and y.shape == product.shape, "gemv takes vectors that fit")
    demand(not np.may_share_memory(x, y), "gemv cannot work in place")
    ndarray.ledger.launches += 1
    y[...] = alpha * product + (beta * y if beta else 0)


def syrk(trans, a, out, alpha=1.0, beta=0.0, lower=False):
    data, target = _for_blas(a, out)
    demand(data.flags.f_contiguous and target.flags.f_contiguous, "syrk would copy, unless in Fortran order")
    data = {"N": data, "T": data.T}[trans]
    demand(target.shape == (len(data), len(data)), "syrk's output does not fit")
    triangle = (np.tril_indices if lower else np.triu_indices)(len(data))
    ndarray.ledger.launches += 1
    target[triangle] = alpha * (data @ data.T)[triangle] + (beta * target[triangle] if beta else 0)
    return out


@contextlib.contextmanager
def errstate(*, linalg):
    demand(linalg in ("ignore", "raise"), "CuPy knows no other state")
    before, _errors["linalg"] = _errors["linalg"], linalg
    try:
        yield
    finally:
        _errors["linalg"] = before


def cholesky(a):
    """Reads the lower triangle. A failure goes unreported, unless errstate asks and so waits for it."""
    (data,) = _for_blas(a)
    factor, failure = scipy.linalg.get_lapack_funcs("potrf", [data])(data, lower=True)
    if _errors["linalg"] == "raise":
        a._wait()
        if failure:
            raise np.linalg.LinAlgError("Error reported by potrf in cuSOLVER.")
    return fresh(factor)


def lu_factor(a, overwrite_a=False, check_finite=True):
    (data,) = _for_blas(a)
    demand(overwrite_a and data.flags.f_contiguous, "lu_factor would copy the matrix")
    demand(not check_finite, "check_finite scans the matrix and waits")
    data[...], swaps, failure = scipy.linalg.get_lapack_funcs("getrf", [data])(data)
    a._wait()
    if failure:
        warnings.warn(f"Diagonal number {failure} is exactly zero.", RuntimeWarning, stacklevel=2)
    return a, fresh(swaps)


def solve_triangular(a, b, trans=0, lower=False, unit_diagonal=False, overwrite_b=False, check_finite=False):
    b = b.astype(inside(b).dtype, "F", copy=not overwrite_b)
    matrix, right = _for_blas(a, b)
    demand(matrix.flags.f_contiguous, "solve_triangular would copy the matrix, unless in Fortran order")
    demand(matrix.shape == (len(right), len(right)), "the triangle is not square, or does not fit")
    demand(not check_finite, "check_finite scans the matrix and waits")
    trsm = scipy.linalg.get_blas_funcs("trsm", [matrix])  # a zero pivot gives infinities, not an error
    solved = trsm(1.0, matrix, right.reshape(len(right), -1), lower=lower, trans_a=trans, diag=unit_diagonal)
    ndarray.ledger.launches += 1
    right[...] = solved.reshape(right.shape)
    return b


def _named(*functions, **others):
    return SimpleNamespace(**{function.__name__: function for function in functions}, **others)


def modules(ledger):
    """What to put in sys.modules, by name."""
    runtime = _named(
        CUDARuntimeError,
        getDeviceCount=lambda: 1,
        memGetInfo=lambda: (ledger.capacity - ledger.used, ledger.capacity),
    )
    cupy = _named(
        *(asarray, asnumpy, ascontiguousarray, asfortranarray, concatenate, matmul, where),
        *(copyto, count_nonzero, flatnonzero),
        *(arange, empty, eye, full, ones, zeros, ndarray, RawKernel),
        **{name: elementwise(getattr(np, name)) for name in UFUNCS},
        **{name: getattr(np, name) for name in ("inf", "nan", "float32", "float64")},
        get_default_memory_pool=lambda: _named(free_bytes=lambda: 0),
        cuda=_named(runtime=runtime, memory=_named(OutOfMemoryError)),
        linalg=_named(cholesky),
    )
    found = {
        "cupy": cupy,
        "cupy.cublas": _named(dot, gemv, nrm2, syrk),
        "cupyx": _named(errstate),
        "cupyx.scipy.linalg": _named(lu_factor, solve_triangular),
    }
    for module in found.values():
        module.__spec__ = None
    return found
