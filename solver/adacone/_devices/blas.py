"""SciPy's BLAS and LAPACK, called in place on views of larger matrices.

SciPy's Python wrappers take no leading dimension, so they copy every block they are given. Its Cython
interface exports the routines themselves.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from adacone._devices import blas_threads
from adacone._devices.arrays import Floats

#: Below twice this order, the corner of a triangle is too small for OpenBLAS to thread.
WHOLE_TRIANGLE = 1400

_api, _object = ctypes.pythonapi, ctypes.py_object
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, _object)(("PyCapsule_GetName", _api))
_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, _object, ctypes.c_char_p)(("PyCapsule_GetPointer", _api))


@cache
def routine(name: str) -> Any:
    """The named routine as a ctypes function, all of whose arguments are addresses."""
    capsule = cython_blas.__pyx_capi__.get(name) or cython_lapack.__pyx_capi__[name]
    signature = _capsule_name(capsule)
    if b"int *" not in signature:
        raise ImportError("adacone needs a SciPy whose Cython BLAS takes 32-bit integers, as its wheels do")
    arguments = [ctypes.c_void_p] * (signature.count(b",") + 1)
    return ctypes.CFUNCTYPE(None, *arguments)(_pointer(capsule, signature))


def call(name: str, like: Floats, *arguments: Any) -> None:
    """Call the routine of `like`'s precision with flags (bytes), ints, floats and arrays."""
    blas_threads.review()
    single = like.dtype == np.float32
    real = ctypes.c_float if single else ctypes.c_double
    addresses: list[Any] = []
    for argument in arguments:
        kind = type(argument)
        if kind is int:
            addresses.append(ctypes.byref(ctypes.c_int(argument)))
        elif kind is float:
            addresses.append(ctypes.byref(real(argument)))
        else:
            addresses.append(argument if kind is bytes else argument.ctypes.data)
    routine(("s" if single else "d") + name)(*addresses)


def layout(matrix: Floats) -> tuple[bool, int]:
    """Whether BLAS, which reads by columns, sees the matrix transposed; and its leading dimension."""
    (rows, columns), size = matrix.shape, matrix.itemsize
    down, across = matrix.strides
    if (rows == 1 or down == size) and (columns == 1 or across >= rows * size):
        return False, max(across // size if columns > 1 else rows, 1)
    if columns == 1 or across == size:
        return True, max(down // size if rows > 1 else columns, 1)
    raise ValueError("BLAS needs a matrix with one contiguous axis")


def gemv(alpha: float, matrix: Floats, v: Floats, out: Floats, keep: float = 1.0) -> None:
    """out = keep · out + alpha · matrix @ v, for contiguous vectors."""
    if matrix.size:
        flipped, lead = layout(matrix)
        shape = matrix.shape[::-1] if flipped else matrix.shape
        call("gemv", matrix, b"T" if flipped else b"N", *shape, alpha, matrix, lead, v, 1, keep, out, 1)
    else:
        out *= keep


def gemm(alpha: float, left: Floats, right: Floats, out: Floats) -> None:
    """out += alpha · left @ right."""
    if out.size and left.size:
        if layout(out)[0]:
            left, right, out = right.T, left.T, out.T
        (flip_left, lead_left), (flip_right, lead_right) = layout(left), layout(right)
        flags = b"T" if flip_left else b"N", b"T" if flip_right else b"N"
        factors = left, lead_left, right, lead_right
        call("gemm", out, *flags, *out.shape, left.shape[1], alpha, *factors, 1.0, out, layout(out)[1])


def trsv(matrix: Floats, v: Floats, *, lower: bool, transpose: bool, unit: bool = False) -> None:
    """Solve in place with one triangle of a matrix whose columns are contiguous.

    OpenBLAS threads gemv but not trsv, so a large triangle is halved.
    """
    if len(v) > WHOLE_TRIANGLE:
        first, second = slice(len(v) // 2), slice(len(v) // 2, None)
        corner = matrix[second, first] if lower else matrix[first, second]
        if lower == transpose:
            first, second = second, first
        trsv(matrix[first, first], v[first], lower=lower, transpose=transpose, unit=unit)
        gemv(-1.0, corner.T if transpose else corner, v[first], v[second])
        trsv(matrix[second, second], v[second], lower=lower, transpose=transpose, unit=unit)
    elif len(v):
        flags = b"L" if lower else b"U", b"T" if transpose else b"N", b"U" if unit else b"N"
        call("trsv", matrix, *flags, len(v), matrix, layout(matrix)[1], v, 1)
