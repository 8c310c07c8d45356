from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport ConePattern, Direction, KktSolver
from adacone._engine.model cimport Model, PrimalDual, Reduction
from adacone._engine.native cimport *

cdef class ArrayKkt(KktSolver):
    cdef object backend
    cdef int factor(self, double share, double least) except -1 nogil
    cdef int solve(
        self, Direction direction, Data dual, Data primal, double dual_factor, double primal_factor
    ) except -1 nogil

cdef class ArrayReduction(Reduction):
    cdef object step
    cdef int undo(self, PrimalDual given, Flag is_ray) except -1 nogil
    cdef int redo(self, PrimalDual given) except -1 nogil
