from adacone._engine.arrays cimport *
from adacone._engine.colours cimport Colours
from adacone._engine.matrix cimport Matrix
from adacone._engine.model cimport Model, PrimalDual, Reduction, significant
cimport cython

cdef Index NONE
cdef double WORTHWHILE

cpdef Reduction fold(Reduction source)

cdef class Folded(Reduction):
    cdef Indices places
    cdef Vector sizes
    @cython.locals(count=Index)
    cdef Matrix _matrix(self, Model given, Indices rows, Index n)
    cdef int undo(self, PrimalDual given, Flag is_ray) except -1 nogil
    cdef int redo(self, PrimalDual given) except -1 nogil
