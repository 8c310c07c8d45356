cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.blocks cimport Blocks
from adacone._engine.cones cimport ConeTable
from adacone._engine.constraints cimport Constraints
from adacone._engine.elimination cimport Elimination
from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport ConePattern, Direction, KktSolver
from adacone._engine.schur_system cimport SchurSystem

cdef Index NONE, ONTO_ROWS

cdef class SchurKkt(KktSolver):
    cdef readonly Elimination elimination
    cdef readonly Blocks blocks
    cdef readonly SchurSystem system
    cdef ConeTable cones
    cdef Constraints constraints
    cdef Vector right, of_base
    cpdef SchurSystem analysed(self)
    cdef int forget(self) except -1 nogil
    cdef void solve_accurately(self) noexcept nogil
    cdef Flag factor_accurately(self) except -1 nogil
    cdef int factor(self, double share, double least) except -1 nogil
    cdef int solve(
        self, Direction direction, Data dual, Data primal, double dual_factor, double primal_factor
    ) except -1 nogil
    cdef void _write_base(self, Index cone, Vector out, Data dual, Data primal, double share) noexcept nogil
    cdef int _add_to_right(
        self, Index cone, Vector work, Data target, Data dual, Data primal, double dual_factor, double share
    ) except -1 nogil
    cdef int _complete(self, Index cone, Vector of_s, Vector of_x, Data target) except -1 nogil
