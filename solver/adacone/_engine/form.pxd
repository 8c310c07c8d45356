cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.model cimport Model, PrimalDual, Reduction
from adacone._engine.scaling cimport Scales

cdef Index NONE, VALUE
cdef double TINY

@cython.final
cdef class StandardForm:
    cdef readonly Reduction source
    cdef readonly Model model
    cdef readonly Scales scales
    cdef Flag is_scaled
    cdef readonly Indices origins
    cdef readonly Index width, m, n
    cdef readonly ConeTable cones
    cdef readonly Vector b, c, lower, upper, columns, rows, curvature, units, dual_units, row_units
    cdef readonly Vector gradient_sizes
    cdef Vector multiplier_units, work
    cdef readonly double typical_x, typical_z
    cdef double norm_x, norm_z
    cdef readonly PrimalDual point, cleaned
    cdef Flag _is_variable(self, Index k) noexcept nogil
    cdef Flag fits(self, Flag is_exact) noexcept nogil
    @cython.locals(is_rescaled=Flag, has_slack=Flag, block=Index, slack=Index, j=Index)
    cdef Flag refresh(self) noexcept nogil
    cdef inline double _side(self, Index k, double value) noexcept nogil
    cpdef void times(self, Index term, Data x, Vector out) noexcept nogil
    cpdef void transpose_times(self, Index term, Data y, Vector out) noexcept nogil
    cdef void hessian_times(self, Data x, Vector out) noexcept nogil
    cdef int postsolve(self, Data x, Data y, Data z, Flag is_ray) except -1 nogil
    cdef void _unscale(self, Data x, Data y, Data z, Flag is_ray) noexcept nogil
    cdef int carry_forward(self) except -1 nogil
    cpdef void take_point_of(self, StandardForm other) noexcept nogil
    cdef void _scale(self) noexcept nogil
