cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.form cimport StandardForm
from adacone._engine.matrix cimport Matrix

cdef Index NONE, ONTO_COLUMNS, ONTO_ROWS, SEMIDEFINITE
cdef double FLOP, GATHER, SPARSE_ENTRY

@cython.final
cdef class Elimination:
    cdef StandardForm form
    cdef ConeTable cones
    cdef Indices own
    cdef readonly Indices ways, counts
    cdef Matrix by_rows, by_columns
    cdef readonly Nodes unknowns, defining
    cdef readonly Index width, size
    cdef readonly double seconds
    cdef readonly Vector inverses
    cdef Nodes listed, marks
    cdef Vector weights
    cdef Mask is_curved
    @cython.locals(least=double, seconds=double, best=Indices, on_columns=Indices, on_rows=Indices)
    cdef void _choose_ways(self)
    @cython.locals(k=Index, cubes=double, squares=double)
    cdef double _lay_out(self) noexcept nogil
    @cython.locals(count=Index)
    cdef inline Index list_terms(self, Index cone, Index j) noexcept nogil

@cython.locals(count=Index, slack=Index)
cdef Matrix _written_out(StandardForm form)
