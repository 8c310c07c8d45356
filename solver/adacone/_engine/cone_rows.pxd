from adacone._engine.arrays cimport *
from adacone._engine.model cimport Model, PrimalDual, Reduction, significant

cdef Index NONE, VALUE

cpdef Reduction absorb_cone_rows(Reduction source)

cdef class ConeRows(Reduction):
    cdef Indices rows, row_place
    cdef Vector shift, stretch
    cdef int undo(self, PrimalDual given, Flag is_ray) except -1 nogil
    cdef int redo(self, PrimalDual given) except -1 nogil
