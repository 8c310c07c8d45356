cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.barrier cimport Barrier, Centring, StepInfo, smoothed
from adacone._engine.kkt cimport Direction, KktSolver
from adacone._engine.model cimport PrimalDual

cdef double ROOT_HALF, NEARLY_ZERO, ROUNDING
cdef Index LORENTZ, SMALL_CONE

cdef class LorentzBarrier(Barrier):
    cdef Flag tilts
    cdef readonly Vector w, eta
    cdef Vector lam, a, b, tilt, determinant
    cdef Indices own, starts
    cdef void _gather(self, Index cone, Vector v, double tilt, Vector out) noexcept nogil
    cdef void _unreflect(self, Index cone, Vector local, double tilt) noexcept nogil
    cdef void _scatter(self, Index cone, Vector local, double tilt, Vector out) noexcept nogil
    cdef void _apply_inverse(self, Index cone, Vector v) noexcept nogil
    cdef Pair violation(self) noexcept nogil
    cdef int move_inside(self, double depth_x, double depth_z) except -1 nogil
    @cython.locals(rotated=Flag)
    cdef double _determinant(self, Index cone, Vector v) noexcept nogil
    cdef Flag scale(self, double mu) except -1 nogil
    @cython.locals(rotated=Flag)
    cdef void _write_block(self, Index cone) noexcept nogil
    cdef int set_target(self, Centring centring, Direction last, Direction out) except -1 nogil
    cdef void write_right_side(self, Direction direction, double share) noexcept nogil
    cdef int recover(self, Direction direction, double share, StepInfo info) except -1 nogil
    cdef double _rate(self, Index cone, Vector change) noexcept nogil

cdef double _tails(Vector a, Vector b, Index first, Index end) noexcept nogil
