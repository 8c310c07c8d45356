cimport cython
from adacone._engine.arrays cimport *

cdef Index CALLED_OFF, CLAIMED, ARRIVED, SPINS

@cython.final
cdef class Team:
    cdef readonly Index size
    cdef Indices counters
    cdef void reset(self) noexcept nogil
    cpdef Flag is_called_off(self) noexcept nogil
    cdef Index claim(self) noexcept nogil
    cdef void synchronise(self) noexcept nogil
    cdef void wait_for(self, Indices counters, Index at, Index value) noexcept nogil
