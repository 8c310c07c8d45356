cimport cython
from adacone._engine.native cimport *
from adacone._engine.nonsymmetric cimport Formulas
from adacone._engine.vectors cimport *

cdef double FAR, LAST_BITS, SHORT, NEARLY_ZERO
cdef Index NEWTON_STEPS, BRACKET_STEPS

@cython.final
cdef class Trial:
    cdef Index sheet
    cdef double rho, newton, miss
    cdef bint ahead, visible
    cdef Triple point, normal
    cdef void take(self, Trial other) noexcept nogil
    cdef void take_if_better(self, Trial other) noexcept nogil
    cdef bint is_below_root(self, Trial upper) noexcept nogil

@cython.final
cdef class Projector:
    cdef Formulas cone
    cdef double parameter
    cdef Square axes
    cdef Triple stretch, shrink, s, primal, dual
    cdef Trial best, latest, lower, upper
    cdef Triple nearest(self, double parameter, Triple v, bint dual) noexcept nogil
    cpdef void split(
        self, Indices members, Data parameters, Vector axes, Vector stretches, Vector scales, Indices sheets,
        Vector roots, Vector s, Vector p, Vector x, Vector z
    ) noexcept nogil
    cdef (Triple, Triple, Triple) _split(
        self, double parameter, Triple given, Index sheet, double rho
    ) noexcept nogil
    cdef Triple _signed(self, Triple v) noexcept nogil
    cdef void _find_ray(self, Index sheet, double rho) noexcept nogil
    @cython.locals(signs_can_hold=bint)
    cdef void _search(self, Trial lower, Trial upper, Trial latest) noexcept nogil
    @cython.locals(along=double, outside=double, is_short=bint, settled=bint)
    cdef void _try(self, Trial trial, Index sheet, double rho) noexcept nogil
