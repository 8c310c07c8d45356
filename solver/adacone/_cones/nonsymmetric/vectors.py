"""Vectors of three entries and 3×3 matrices as tuples, which compiled code keeps in registers."""

import math

from adacone._devices.arrays import Vector
from adacone._devices.kernels import subroutine

Triple = tuple[float, float, float]
#: A matrix, as its rows.
Square = tuple[Triple, Triple, Triple]
#: A number that is negligible against any other, but whose inverse does not overflow.
NEARLY_ZERO = 1e-280


@subroutine
def row(array: Vector, k: int) -> Triple:
    """Row k of an array with three columns."""
    return array[k, 0], array[k, 1], array[k, 2]


@subroutine
def square(array: Vector, k: int) -> Square:
    """Matrix k of an array of 3×3 matrices."""
    return (
        (array[k, 0, 0], array[k, 0, 1], array[k, 0, 2]),
        (array[k, 1, 0], array[k, 1, 1], array[k, 1, 2]),
        (array[k, 2, 0], array[k, 2, 1], array[k, 2, 2]),
    )


@subroutine
def dot(a: Triple, b: Triple) -> float:
    """aᵀb."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@subroutine
def cross(a: Triple, b: Triple) -> Triple:
    """a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@subroutine
def scaled(factor: float, a: Triple) -> Triple:
    """A multiple of a."""
    return factor * a[0], factor * a[1], factor * a[2]


@subroutine
def combined(p: float, a: Triple, q: float, b: Triple) -> Triple:
    """p·a + q·b."""
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@subroutine
def entrywise(a: Triple, b: Triple) -> Triple:
    """The products of the entries."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@subroutine
def times(matrix: Square, v: Triple) -> Triple:
    """The matrix times v."""
    return dot(matrix[0], v), dot(matrix[1], v), dot(matrix[2], v)


@subroutine
def transposed(matrix: Square) -> Square:
    """The transpose."""
    a, b, c = matrix
    return (a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2])


@subroutine
def product(a: Square, b: Square) -> Square:
    """abᵀ."""
    return times(b, a[0]), times(b, a[1]), times(b, a[2])


@subroutine
def scaled_rows(factors: Triple, matrix: Square) -> Square:
    """diag(factors) times the matrix."""
    return scaled(factors[0], matrix[0]), scaled(factors[1], matrix[1]), scaled(factors[2], matrix[2])


@subroutine
def magnitude(a: Triple) -> float:
    """The sum of the entries' magnitudes."""
    return abs(a[0]) + abs(a[1]) + abs(a[2])


@subroutine
def log_ratio(a: float, b: float) -> float:
    """log|a/b| for entries of a vector of size about 1. It is finite even where one of them is 0."""
    return math.log((abs(a) + NEARLY_ZERO) / (abs(b) + NEARLY_ZERO))
