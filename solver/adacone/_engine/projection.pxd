cimport cython
from adacone._engine.nonsymmetric cimport Formulas
from adacone._engine.vectors cimport *

cdef double FAR, LAST_BITS, SHORT, NEARLY_ZERO
cdef Index NEWTON_STEPS, BRACKET_STEPS

@cython.final
cdef class Trial:
    cdef Index sheet
    cdef double rho, newton, miss
    cdef Flag ahead, visible
    cdef Triple point, normal
    cdef void take(self, Trial other) noexcept nogil
    cdef void take_if_better(self, Trial other) noexcept nogil
    cdef Flag is_below_root(self, Trial upper) noexcept nogil

@cython.final
cdef class Projector:
    cdef Formulas cone
    cdef double parameter
    cdef Square axes
    cdef Triple stretch, shrink, s, primal, dual
    cdef Trial best, latest, lower, upper
    cdef Triple nearest(self, double parameter, Triple v, Flag dual) noexcept nogil
    @cython.locals(axes=Vector, stretches=Vector, scales=Vector, sheets=Indices, roots=Vector)
    @cython.locals(s=Vector, p=Vector, x=Vector, z=Vector)
    cpdef void split(self, Indices members, Data parameters, object blocks, object guess, object vectors)
    cdef Square _split(self, double parameter, Triple given, Index sheet, double rho) noexcept nogil
    cdef Triple _signed(self, Triple v) noexcept nogil
    cdef void _find_ray(self, Index sheet, double rho) noexcept nogil
    cdef void _search(self, Trial lower, Trial upper, Trial latest) noexcept nogil
    cdef void _try(self, Trial trial, Index sheet, double rho) noexcept nogil
