cimport cython
from adacone._engine.arrays cimport reals
from adacone._engine.native cimport *

cdef Py_ssize_t LONGEST, RECENT, STUCK, COLD, WARM
cdef double GROWING, BLOCKED, NEAR

@cython.final
cdef class History:
    cdef Vector errors, lefts, growths
    cdef Py_ssize_t manner, steps, settled_at
    cdef void begin(self, Py_ssize_t manner) noexcept nogil
    @cython.locals(is_growing=bint)
    cdef void record(self, double error, double left, double growth) noexcept nogil
    @cython.locals(steps_are_tiny=bint)
    cdef bint has_stalled(self, double tol) noexcept nogil
    cdef double _gain(self, Vector least, Py_ssize_t steps) noexcept nogil
