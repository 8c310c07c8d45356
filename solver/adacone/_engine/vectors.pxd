# Vectors of three entries, and 3×3 matrices as their rows. Cython can inline across modules only what a
# header defines, and these must stay in registers. `vectors.pyi` has their Python signatures.
from adacone._engine.native cimport *

ctypedef (double, double, double) Triple
ctypedef (Triple, Triple, Triple) Square

cdef inline Triple triple_at(Vector v, Index k) noexcept nogil:
    return v[3 * k], v[3 * k + 1], v[3 * k + 2]
cdef inline void put_triple(Vector v, Index k, Triple a) noexcept nogil:
    v[3 * k], v[3 * k + 1], v[3 * k + 2] = a
cdef inline Square square_at(Vector v, Index k) noexcept nogil:
    return triple_at(v, 3 * k), triple_at(v, 3 * k + 1), triple_at(v, 3 * k + 2)
cdef inline void put_square(Vector v, Index k, Square a) noexcept nogil:
    put_triple(v, 3 * k, a[0]); put_triple(v, 3 * k + 1, a[1]); put_triple(v, 3 * k + 2, a[2])
cdef inline Triple gather(Vector v, Indices members, Index at) noexcept nogil:
    return v[members[at]], v[members[at + 1]], v[members[at + 2]]
cdef inline void scatter(Vector v, Indices members, Index at, Triple a) noexcept nogil:
    v[members[at]], v[members[at + 1]], v[members[at + 2]] = a
cdef inline double dot(Triple a, Triple b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
cdef inline Triple cross(Triple a, Triple b) noexcept nogil:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
cdef inline Triple scaled(double factor, Triple a) noexcept nogil:
    return factor * a[0], factor * a[1], factor * a[2]
cdef inline Triple combined(double p, Triple a, double q, Triple b) noexcept nogil:
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]
cdef inline Triple entrywise(Triple a, Triple b) noexcept nogil:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]
cdef inline double magnitude(Triple a) noexcept nogil:
    return abs(a[0]) + abs(a[1]) + abs(a[2])
cdef inline Triple times(Square a, Triple v) noexcept nogil:
    return dot(a[0], v), dot(a[1], v), dot(a[2], v)
cdef inline Square transposed(Square a) noexcept nogil:
    return (a[0][0], a[1][0], a[2][0]), (a[0][1], a[1][1], a[2][1]), (a[0][2], a[1][2], a[2][2])
cdef inline Square times_transpose(Square a, Square b) noexcept nogil:
    return times(b, a[0]), times(b, a[1]), times(b, a[2])
cdef inline Square scaled_rows(Triple factors, Square a) noexcept nogil:
    return scaled(factors[0], a[0]), scaled(factors[1], a[1]), scaled(factors[2], a[2])
cdef inline Square identity() noexcept nogil:
    return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
