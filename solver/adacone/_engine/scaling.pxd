cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.matrix cimport Matrix
from adacone._engine.model cimport Model

cdef Index RUIZ_PASSES, GEOMETRIC_PASSES, SAMPLE, LOGARITHM, PATTERN
cdef double CLOSE, LAST_DIGITS, STIFFEST, UNIFORM, NOISE, NOISE_SHARE, LEAST_SHARE

@cython.final
cdef class Scales:
    cdef Model model
    cdef ConeTable cones
    cdef Vector factors, inverses, curvature, least, values, gradient_sizes, sums, counts
    cdef readonly Vector scales, unit, dual_unit, size_x, size_z, extent_x, extent_z
    cdef readonly Indices blocks
    cdef Index block_count
    cdef readonly Mask is_empty
    cdef Mask has_sides, has_cost
    cdef double typical_x, typical_z
    cpdef void equilibrate(self, Data start)
    cdef double _uniform_size(self) noexcept nogil
    @cython.locals(most=double, count=Index)
    cdef Flag _has_rounded_entries(self) noexcept nogil
    cdef int _begin_from(self, Data start) except -1 nogil
    cdef int _even_geometric_means(self, Matrix matrix) except -1 nogil
    @cython.locals(is_close=Flag)
    cdef Flag _ruiz_pass(self) except -1 nogil
    cdef void _limit_by_curvature(self) noexcept nogil
    cdef void _find_blocks(self) noexcept nogil
    cdef void _link_by(self, Matrix matrix, Index first_row) noexcept nogil
    cdef inline void _link(self, Index one, Index other) noexcept nogil
    cpdef void measure(self) noexcept nogil
    cdef inline Flag _is_empty_row(self, Index k) noexcept nogil
    cdef inline double _nearer_bound(self, Index k) noexcept nogil
    cdef Index _average(self, Data data, Vector sizes, Vector extents, Flag is_dual, double largest) noexcept nogil
    cdef double _complete(self, Vector sizes, Vector extents) noexcept nogil
