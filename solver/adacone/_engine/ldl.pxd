cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.layout cimport Layout
from adacone._engine.team cimport Team

cdef Index BLAS_WORK, SHORT
cdef double LAST_DIGITS, BETWEEN_POLLS

@cython.final
cdef class Ldl:
    cdef readonly Layout layout
    cdef readonly Vector entries
    cdef Vector values, pivots, inverses
    cdef Indices done
    cdef Mask is_lost
    cdef readonly Index lost_pivots
    cdef Flag clears
    cdef Team team
    cdef Scratch own
    cdef int factor(self, Data diagonal) except -1 nogil
    cdef int factor_onto(self, Data diagonal) except -1 nogil
    cdef int _factor(self, Data diagonal, Flag clears) except -1 nogil
    cdef inline (Index, Index, Index, Index, Index) _shape(self, Index node) noexcept nogil
    cpdef void factor_matrix(self, Data diagonal, Data entries)
    cpdef void _work(self, Index thread)
    cdef void _assemble(self, Index thread) noexcept nogil
    cdef int _do_tasks(self, Scratch scratch) except -1 nogil
    @cython.locals(span=Index)
    cdef inline Index _subtract(self, Scratch scratch, Index node, Index source, Index begin) noexcept nogil
    cdef inline void _scatter(
        self, Scratch scratch, Index home, Index height, Index span, Index count,
        Index at, double pivot
    ) noexcept nogil
    @cython.locals(own=Span, corner=Span)
    cdef inline void _eliminate(self, Scratch scratch, Index node) noexcept nogil

@cython.final
cdef class Scratch:
    cdef Nodes local, relative
    cdef Vector scaled, product
