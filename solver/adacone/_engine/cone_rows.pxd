cimport cython
from adacone._engine.arrays cimport inner, integers, reals
from adacone._engine.model cimport Model, PrimalDual, Reduction, significant
from adacone._engine.native cimport *

cdef Index NONE, VALUE

@cython.locals(model=Model)
cpdef Reduction absorb_cone_rows(Reduction source)

cdef class ConeRows(Reduction):
    cdef Indices rows, row_place
    cdef Vector shift, stretch
    cdef int undo(self, PrimalDual given, bint is_ray) except -1 nogil
    cdef int redo(self, PrimalDual given) except -1 nogil
