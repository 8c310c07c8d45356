cimport cython
from adacone._engine.arrays cimport *

cdef Index LONGEST, RECENT, STUCK, COLD, WARM
cdef double GROWING, BLOCKED, NEAR

@cython.final
cdef class History:
    cdef Vector errors, distances, relative_norms
    cdef Index mode, steps, grew_at
    cdef void begin(self, Index mode) noexcept nogil
    cdef void record(self, double error, double distance, double relative_norm) noexcept nogil
    cdef Flag has_stalled(self, double tol) noexcept nogil
    cdef double _reduction(self, Vector least, Index steps) noexcept nogil
