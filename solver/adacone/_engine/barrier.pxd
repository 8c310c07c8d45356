cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport Direction, KktSolver
from adacone._engine.model cimport PrimalDual

cdef double PROXIMAL, FREE_PROXIMAL, FIXED_WEIGHT

@cython.final
cdef class StepInfo:
    cdef public double inverse_step_x, inverse_step_z
    cdef double least, linear_x, linear_z, square, residual_term
    cdef void reset(self, double least) noexcept nogil
    cpdef void add(self, double linear_x, double linear_z, double square) noexcept nogil

@cython.final
cdef class Centring:
    cdef double mu, alpha_x, alpha_z, d_tau
    cdef Flag is_recentring

cdef class Barrier:
    cdef PrimalDual point
    cdef KktSolver kkt
    cdef StandardForm form
    cdef ConeTable cones
    cdef Pair violation(self) noexcept nogil
    cdef int move_inside(self, double depth_x, double depth_z) except -1 nogil
    cdef Flag scale(self, double mu) except -1 nogil
    cdef int set_target(self, Centring centring, Direction last, Direction out) except -1 nogil
    cdef void write_right_side(self, Direction direction, double primal_factor) noexcept nogil
    cdef int recover(self, Direction direction, double primal_factor, StepInfo info) except -1 nogil

cdef class Product(Barrier):
    cdef Barrier first, second
    cdef Pair violation(self) noexcept nogil
    cdef int move_inside(self, double depth_x, double depth_z) except -1 nogil
    cdef Flag scale(self, double mu) except -1 nogil
    cdef int set_target(self, Centring centring, Direction last, Direction out) except -1 nogil
    cdef void write_right_side(self, Direction direction, double primal_factor) noexcept nogil
    cdef int recover(self, Direction direction, double primal_factor, StepInfo info) except -1 nogil

cdef double smoothed(double difference) noexcept nogil

cdef class Bounds(Barrier):
    cdef Index count, fixed_count
    cdef double proximal_growth
    cdef Nodes variable, fixed
    cdef Vector proximal, value, sign, residual
    cdef Vector slack, multiplier, d_slack, d_multiplier, inverse_slack, inverse_multiplier
    cdef void load(self) noexcept nogil
    cdef Pair violation(self) noexcept nogil
    cdef int move_inside(self, double depth_x, double depth_z) except -1 nogil
    cdef void move(self, double primal_step, double dual_step) noexcept nogil
    cdef void _total_multipliers(self) noexcept nogil
    cdef Flag scale(self, double mu) except -1 nogil
    cdef int set_target(self, Centring centring, Direction last, Direction out) except -1 nogil
    cdef void write_right_side(self, Direction direction, double primal_factor) noexcept nogil
    cdef int recover(self, Direction direction, double primal_factor, StepInfo info) except -1 nogil
