"""Products, triangular solves and factorisations of large host matrices, in place.

Nothing can interrupt a call to BLAS. So long work is cut into pieces, between which Ctrl-C and the time limit
take effect. Work that fits into one piece is one call.
"""

import numpy as np
from numpy.typing import NDArray

from adacone._devices import blas
from adacone._devices.arrays import Floats
from adacone._engine.native import check_deadline

#: The most flops in a piece, times the bytes of its precision. One core takes under a second for that.
PIECE = 2.5e11
#: The columns that a factorisation in pieces eliminates at a time.
PANEL = 512


def _fits(flops: float, like: Floats) -> bool:
    """Whether the work is one piece. If not, this is the moment to look at the time."""
    if flops * like.itemsize <= PIECE:
        return True
    check_deadline()
    return False


def _halves(size: int) -> tuple[slice, slice]:
    return slice(size // 2), slice(size // 2, None)


def product(alpha: float, left: Floats, right: Floats, out: Floats) -> None:
    """out += alpha · left @ right."""
    rows, columns = out.shape
    if out.size <= 1 or _fits(2 * out.size * len(right), out):
        blas.gemm(alpha, left, right, out)
    elif rows > columns:
        for half in _halves(rows):
            product(alpha, left[half], right, out[half])
    else:
        for half in _halves(columns):
            product(alpha, left, right[:, half], out[:, half])


def gram(alpha: float, rows: Floats, out: Floats) -> None:
    """out += alpha · rowsᵀ rows, in the lower triangle."""
    count, size = rows.shape
    if size > 1 and not _fits(count * size * size, out):
        first, second = _halves(size)
        gram(alpha, rows[:, first], out[first, first])
        product(alpha, rows[:, second].T, rows[:, first], out[second, first])
        gram(alpha, rows[:, second], out[second, second])
    elif rows.size:
        flipped, lead = blas.layout(rows)
        turned, out_lead = blas.layout(out)
        flags = b"U" if turned else b"L", b"N" if flipped else b"T"
        blas.call("syrk", out, *flags, size, count, alpha, rows, lead, 1.0, out, out_lead)


def solve(alpha: float, triangle: Floats, right: Floats, *, lower: bool, unit: bool = False) -> None:
    """right = alpha · T⁻¹ right, where T is the lower or the upper triangle of a square matrix."""
    size = len(triangle)
    if size > 1 and not _fits(size * right.size, right):
        first, second = _halves(size)[:: 1 if lower else -1]
        solve(alpha, triangle[first, first], right[first], lower=lower, unit=unit)
        product(-1 / alpha, triangle[second, first], right[first], right[second])
        solve(alpha, triangle[second, second], right[second], lower=lower, unit=unit)
    elif right.size:
        # If BLAS sees the right-hand side transposed, it solves the transposed equation.
        (turned, lead), (flipped, right_lead) = blas.layout(triangle), blas.layout(right)
        side, shape = (b"R", right.shape[::-1]) if flipped else (b"L", right.shape)
        flags = b"L" if lower != turned else b"U", b"T" if turned != flipped else b"N", b"U" if unit else b"N"
        blas.call("trsm", right, side, *flags, *shape, alpha, triangle, lead, right, right_lead)


def cholesky(matrix: Floats) -> bool:
    """Put L in place of the lower triangle of a matrix in Fortran order. False if it has no such factor."""
    size, failure, at = len(matrix), np.zeros(1, np.int32), 0
    while at < size:
        end = size if _fits((size - at) ** 3 / 3, matrix) else min(at + PANEL, size)
        corner, below = matrix[at:end, at:end], matrix[end:, at:end]
        blas.call("potrf", matrix, b"L", end - at, corner, size, failure)
        if failure[0]:
            return False
        solve(1.0, corner, below.T, lower=True)
        gram(-1.0, below.T, matrix[end:, end:])
        at = end
    return True


def lu(matrix: Floats) -> NDArray[np.int32]:
    """Put L and U in place of a tall matrix in Fortran order. Returns the row swapped with each row."""
    (rows, columns), at = matrix.shape, 0
    swaps = np.zeros(columns, np.int32)
    while at < columns:
        left = columns - at
        end = columns if _fits(left * left * (rows - at - left / 3), matrix) else min(at + PANEL, columns)
        own = swaps[at:end]
        blas.call("getrf", matrix, rows - at, end - at, matrix[at:, at:end], rows, own, np.zeros(1, np.int32))
        for others in (matrix[at:, :at], matrix[at:, end:]):
            if others.size:
                blas.call("laswp", matrix, others.shape[1], others, rows, 1, end - at, own, 1)
        own += at - 1  # LAPACK counts from 1, and from the top of the panel
        solve(1.0, matrix[at:end, at:end], matrix[at:end, end:], lower=True, unit=True)
        product(-1.0, matrix[end:, at:end], matrix[at:end, end:], matrix[end:, end:])
        at = end
    return swaps
