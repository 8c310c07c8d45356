from adacone._engine.arrays cimport *
from adacone._engine.backend cimport ArrayKkt
from adacone._engine.barrier cimport Barrier, Bounds, Centring, Product, StepInfo
from adacone._engine.cones cimport ConeTable
from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport Direction, KktSolver
from adacone._engine.lorentz_barrier cimport LorentzBarrier
from adacone._engine.model cimport PrimalDual
from adacone._engine.nonsymmetric_barrier cimport NonsymmetricBarrier
from adacone._engine.semidefinite_barrier cimport SemidefiniteBarrier

cdef Index REFINEMENTS, EXPONENTIAL, LORENTZ, POWER, SEMIDEFINITE, VALUE
cdef double LEFT_OVER, BELOW_GAP, LEAST_SHARE, MOST_SHARE, SPOILT, FAILED, TINY

cdef class Newton:
    cdef StandardForm form
    cdef readonly KktSolver kkt
    cdef PrimalDual point
    cdef Bounds bounds
    cdef Barrier barrier
    cdef double cone_degree, degree, products, mu, kappa, of_primal, of_dual, share
    cdef readonly LorentzBarrier lorentz
    cdef readonly NonsymmetricBarrier exponential, power
    cdef Direction direction, trial
    cdef StepInfo info
    cdef Centring centring
    cdef Vector residuals, px, dual, primal, left, effect, product, corrections, effects
    cdef Flag is_homogeneous
    cdef void _add_cones(self, ConeTable cones)
    cdef void find_residuals(self) noexcept nogil
    cdef double residuals_in_gap(self) noexcept nogil
    cdef int aim(self, double mu, double of_x, double of_z, double growth, Direction out) except -1 nogil
    cdef int solve(
        self, Direction direction, double of_primal, double of_dual, double least_rate
    ) except -1 nogil
    cdef int recover(self, Direction direction, double of_primal, double least_rate) except -1 nogil
    cdef void move(self, double primal_step, double dual_step) noexcept nogil
    cdef double refine(self, double least_rate) except? -1 nogil
    cdef int correct(self, double of_dual, double of_primal) except -1 nogil
    cdef int _find_effect(self, Direction direction, double for_dual, double for_primal) except -1 nogil
