cimport cython
from adacone._engine.arrays cimport *

cdef Index LONGEST, RECENT, STUCK, COLD, WARM
cdef double GROWING, BLOCKED, NEAR

@cython.final
cdef class History:
    cdef Vector errors, lefts, growths
    cdef Index manner, steps, settled_at
    cdef void begin(self, Index manner) noexcept nogil
    cdef void record(self, double error, double left, double growth) noexcept nogil
    cdef Flag has_stalled(self, double tol) noexcept nogil
    cdef double _gain(self, Vector least, Index steps) noexcept nogil
