cimport cython
from adacone._engine.arrays cimport reals
from adacone._engine.native cimport *

cdef Py_ssize_t LONGEST, RECENT, STUCK, HASTY, PATIENT, WARM
cdef double GROWING, BLOCKED, NEAR

@cython.final
cdef class History:
    cdef Vector errors, lefts, growths
    cdef Py_ssize_t manner, steps, settled_at
    cdef bint was_hasty
    cdef void begin(self, Py_ssize_t manner) noexcept nogil
    cdef void record(self, double error, double left, double growth) noexcept nogil
    @cython.locals(is_blocked=bint, steps_are_tiny=bint)
    cdef bint has_stalled(self, double tol) noexcept nogil
    cdef bint _is_growing(self) noexcept nogil
    cdef double _gain(self, Vector least, Py_ssize_t steps) noexcept nogil
