from adacone._engine.barrier cimport Barrier, Centring, StepInfo
from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport ConePattern, Direction, KktSolver
from adacone._engine.model cimport Model, PrimalDual, Reduction
from adacone._engine.native cimport *

cdef class ArrayKkt(KktSolver):
    cdef object backend
    cdef int factor(self, double share, double least) except -1 nogil
    cdef int solve(
        self, Direction direction, Data dual, Data primal, double of_dual, double of_primal
    ) except -1 nogil
    cdef int complete(self, Direction direction) except -1 nogil

cdef class SemidefiniteBarrier(Barrier):
    cdef object backend
    cdef int move_inside(self, double depth_x, double depth_z) except -1 nogil
    cdef Flag scale(self, double mu) except -1 nogil
    cdef int set_target(self, Centring centring, Direction last, Direction out) except -1 nogil
    cdef int recover(self, Direction direction, double share, StepInfo info) except -1 nogil

cdef class ArrayReduction(Reduction):
    cdef object step
    cdef int undo(self, PrimalDual given, Flag is_ray) except -1 nogil
    cdef int redo(self, PrimalDual given) except -1 nogil
