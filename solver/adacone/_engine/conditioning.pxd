from adacone._engine.nonsymmetric cimport Formulas
from adacone._engine.vectors cimport *

cdef double LEAST_GAP, LEAST_NOISE, COSINE
cdef Index ROTATIONS

cdef (Square, Square, Triple) decompose(Square factor) noexcept nogil
cdef Triple _exp(double factor, Triple logs) noexcept nogil
cdef Triple _noise(double size, Square axes, Triple logs) noexcept nogil
cdef (Square, Triple) _target(
    Formulas cone, double parameter, Triple x, Triple z, Triple noise_x, Triple noise_z
) noexcept nogil
cdef (Square, Triple) _towards(
    Square axes, Triple logs, Square new_axes, Triple new_logs, double weight
) noexcept nogil
cpdef void condition_blocks(
    Formulas cone, Data parameters, Vector pairs, double bound, double weight, Vector axes, Vector logs
) noexcept nogil
cpdef void decompose_blocks(Vector roots, Vector axes, Vector logs) noexcept nogil
cpdef void multiply_blocks(Vector v, Vector axes, Vector eigenvalues) noexcept nogil
