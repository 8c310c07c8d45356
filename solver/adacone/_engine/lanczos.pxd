cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.blocks cimport Blocks

cdef Index MOST_STEPS, FEWEST_STEPS, TRIED_FIRST
cdef double DOUBT

@cython.final
cdef class Lanczos:
    cdef Blocks blocks
    cdef Vector basis, start, v, w, diagonal, beside
    cdef double least, doubt
    cdef double rate(self, Data point, Data change, Flag of_x, double known) noexcept nogil
    cdef Flag _is_inside(self, Data point, Data change, double rate) noexcept nogil
    cdef void _extend(self, Index k, Flag of_x) noexcept nogil
    @cython.locals(low=double, high=double, k=Index, pivot=double, slope=double, steepness=double, shift=double, ratio=double)
    cdef void _find_least(self, Index size) noexcept nogil
