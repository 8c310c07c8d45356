cimport cython
from adacone._engine.arrays cimport *

cdef double ROUNDING

@cython.final
cdef class Complement:
    cdef Index capacity, count, valid
    cdef Vector triangle, pivots, work, gains, right, forwarded
    cdef void clear(self) noexcept nogil
    cdef void solve(self) noexcept nogil
    @cython.locals(row=Index)
    cdef inline void _forward(self, Index first) noexcept nogil
    @cython.locals(terms=double, pivot=double)
    cdef Flag append(self, double diagonal, double sign) noexcept nogil
    cdef Flag remove(self, Index place) noexcept nogil
