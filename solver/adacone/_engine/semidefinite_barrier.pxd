cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.barrier cimport Barrier, Centring, StepInfo
from adacone._engine.blocks cimport Blocks
from adacone._engine.dense cimport packed_offset
from adacone._engine.kkt cimport Direction
from adacone._engine.lanczos cimport Lanczos
from adacone._engine.model cimport PrimalDual
from adacone._engine.schur cimport SchurKkt

cdef Index ONTO_ROWS, SEMIDEFINITE
cdef double UNASKED

cdef class SemidefiniteBarrier(Barrier):
    cdef Indices own, ways
    cdef Blocks blocks
    cdef Lanczos lanczos
    cdef int move_inside(self, double depth_x, double depth_z) except -1 nogil
    cdef Flag scale(self, double mu) except -1 nogil
    @cython.locals(is_on_rows=Flag)
    cdef int set_target(self, Centring centring, Direction last, Direction out) except -1 nogil
    cdef void _find_second_order(self, Direction last, Flag is_on_rows) noexcept nogil
    cdef void _find_nt_target(self, Centring centring, Direction last, Flag is_on_rows) noexcept nogil
    cdef int recover(self, Direction direction, double share, StepInfo info) except -1 nogil
