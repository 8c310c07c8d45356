cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.dense cimport packed_offset
from adacone._engine.elimination cimport Elimination

cdef Index NONE
cdef double ROOT_HALF

@cython.final
cdef class Constraints:
    cdef Elimination elimination
    cdef ConeTable cones
    cdef Indices first_matrix, first_position, starts
    cdef Nodes unknowns, reaches, positions, rows, columns, variables
    cdef Vector weights, halves
    @cython.locals(found=Index)
    cdef void _sort_matrices(self, Index cone, Indices local)
    @cython.locals(at=Index, used=Index, i=Index, j=Index, entry=Index)
    cdef void _list_entries(self, Index cone, Indices local)
    cdef double inner_product(self, Index matrix, Data at_positions) noexcept nogil
    cdef void add_combination(self, Index cone, Data multiples, Vector out) noexcept nogil
