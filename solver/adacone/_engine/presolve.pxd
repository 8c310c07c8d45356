cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.matrix cimport Matrix
from adacone._engine.model cimport Model, PrimalDual, Reduction
from adacone._engine.pivots cimport eliminate
from adacone._engine.postsolve cimport Stack
from adacone._engine.reductions cimport examine_column, examine_row, merge_parallel
from adacone._engine.tables cimport Tables

cdef double SCAN, WORTHWHILE
cdef Index NONE, VALUE

cpdef Reduction presolve(Reduction source, Data allowance)
@cython.locals(may_pivot=Flag)
cdef Index _reduce(Tables t, Indices buckets, Vector dense) except -1 nogil
cdef Index _count_alive(Tables t) noexcept nogil

@cython.final
cdef class Presolved(Reduction):
    cdef Stack stack
    cdef Indices origins
    cdef Vector fixed, work
    cpdef int undo(self, PrimalDual given, Flag is_ray) except -1 nogil
    cpdef int redo(self, PrimalDual given) except -1 nogil
