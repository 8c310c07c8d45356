from adacone._engine.arrays cimport *
from adacone._engine.barrier cimport Barrier, Centring, StepInfo
from adacone._engine.kkt cimport Direction, KktSolver
from adacone._engine.model cimport PrimalDual
from adacone._engine.nonsymmetric cimport Formulas
from adacone._engine.projection cimport Projector
from adacone._engine.vectors cimport *

cdef double CENTRED, ASTRAY, NEARLY_ZERO
cdef Index HALVINGS, EXPONENTIAL

cdef class NonsymmetricBarrier(Barrier):
    cdef Projector projector
    cdef Formulas formulas
    cdef Indices own
    cdef readonly Vector roots
    cdef Vector shadows
    cdef Triple _entries(self, Index k, Vector v) noexcept nogil
    cdef void _put(self, Index k, Vector v, Triple entries) noexcept nogil
    cdef int move_inside(self, double depth_x, double depth_z) except -1 nogil
    cdef Flag scale(self, double mu) except -1 nogil
    cdef int set_target(self, Centring centring, Direction last, Direction out) except -1 nogil
    cdef void write_right_side(self, Direction direction, double share) noexcept nogil
    cdef int recover(self, Direction direction, double share, StepInfo info) except -1 nogil
    cdef double _rate(
        self, double parameter, Triple point, Triple change, Flag dual, double least
    ) noexcept nogil
