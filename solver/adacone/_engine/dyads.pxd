cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.constraints cimport Constraints

cdef double DENSE_MATRIX

@cython.final
cdef class Dyads:
    cdef Constraints constraints
    cdef Indices first, starts, ends, degrees, lengths, touched
    cdef Nodes units, is_reversed, indices
    cdef Vector values
    cdef Index count, filled
    @cython.locals(rows=Index, covering=Index, own=Index, side=Index)
    cdef void _split(self, Index matrix, Index base) noexcept nogil
    cdef inline Index _owner(self, Index i, Index j) noexcept nogil
    cdef inline void _put(self, Index line, Index index, double value) noexcept nogil
