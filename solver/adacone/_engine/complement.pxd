cimport cython
from adacone._engine.arrays cimport *

cdef double ROUNDING

@cython.final
cdef class Complement:
    cdef Index room, count
    cdef Vector triangle, pivots, work, gains
    cdef void solve(self) noexcept nogil
    @cython.locals(row=Index)
    cdef inline void _forward(self) noexcept nogil
    @cython.locals(terms=double, pivot=double)
    cdef Flag append(self, double diagonal, double sign) noexcept nogil
    cdef Flag remove(self, Index place) noexcept nogil
