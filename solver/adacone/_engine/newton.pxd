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
cdef double FORCING, BELOW_GAP, LEAST_REGULARISATION, MOST_REGULARISATION, EXCESSIVE, FAILED, TINY

cdef class Newton:
    cdef StandardForm form
    cdef readonly KktSolver kkt
    cdef PrimalDual point
    cdef Bounds bounds
    cdef Barrier barrier
    cdef double cone_degree, degree, complementarity, mu, kappa, primal_factor, dual_factor, regularisation
    cdef readonly LorentzBarrier lorentz
    cdef readonly NonsymmetricBarrier exponential, power
    cdef Direction direction, trial
    cdef StepInfo info
    cdef Centring centring
    cdef Vector residuals, px, dual, primal, kkt_residual, kkt_product, work, corrections, kkt_products
    cdef Flag is_homogeneous
    cdef void _add_cones(self, ConeTable cones)
    cdef void find_residuals(self) noexcept nogil
    cdef double residuals_in_gap(self) noexcept nogil
    cdef int set_complementarity_rhs(self, double mu, double alpha_x, double alpha_z, double d_tau, Direction out) except -1 nogil
    cdef int solve(
        self, Direction direction, double primal_factor, double dual_factor, double least_inverse
    ) except -1 nogil
    cdef int recover(self, Direction direction, double primal_factor, double least_inverse) except -1 nogil
    cdef void move(self, double primal_step, double dual_step) noexcept nogil
    cdef double refine(self, double least_inverse) except? -1 nogil
    cdef int correct(self, double dual_factor, double primal_factor) except -1 nogil
    cdef int _find_kkt_product(self, Direction direction, double dual_allowed, double primal_allowed) except -1 nogil
