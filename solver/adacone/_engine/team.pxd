cimport cython
from adacone._engine.arrays cimport integers
from adacone._engine.native cimport *

cdef Py_ssize_t CALLED_OFF, SHARED, OWN, LINE, SPINS

@cython.final
cdef class Team:
    cdef readonly Py_ssize_t size
    cdef Indices counters
    cdef void reset(self) noexcept nogil
    cpdef bint is_called_off(self) noexcept nogil
    cdef Py_ssize_t claim(self) noexcept nogil
    cdef void wait_for(self, Indices counters, Py_ssize_t at, Py_ssize_t least) noexcept nogil
    cdef void barrier(self, Py_ssize_t thread) noexcept nogil
