cimport cython
from adacone._engine.active_set cimport ActiveSet
from adacone._engine.arrays cimport *
from adacone._engine.certificates cimport Certifier
from adacone._engine.cones cimport ConeTable
from adacone._engine.form cimport StandardForm
from adacone._engine.interior_point cimport InteriorPoint
from adacone._engine.kkt cimport ConePattern, KktSolver, SparseKkt
from adacone._engine.model cimport PrimalDual
from adacone._engine.monitor cimport Monitor
from adacone._engine.scaling cimport Scales
from adacone._engine.schur cimport SchurKkt
from adacone._engine.semidefinite cimport SemidefiniteGeometry

cdef Index LONGEST_REST, RESCALINGS, ACTIVE_SET, CENTRAL_PATH, EMBEDDED, COLD, OPTIMAL, SEMIDEFINITE, STALLED, THREADED_ORDER, WARM
cdef double UNEVEN, HANDED_OVER, NEAR

@cython.final
cdef class Plan:
    cdef readonly StandardForm form
    cdef readonly Monitor monitor
    cdef readonly Flag is_dual
    cdef readonly Certifier certifier
    cdef readonly InteriorPoint interior_point
    cdef ActiveSet active_set
    cdef readonly SparseKkt sparse, earlier
    cdef readonly SchurKkt schur
    cdef public object arrays
    cdef readonly str linear_solver
    cdef public Flag splits_first, has_path, is_in_arrays
    cdef Flag has_new_matrices, is_outdated
    cdef Flag refresh(self, Flag is_cold) noexcept nogil
    @cython.locals(most=double)
    cpdef Plan rescaled(self, Data logs)
    cdef Vector imbalance(self)
    cpdef SparseKkt order(self, Flag has_blocks)
    cpdef void use_sparse(self)
    cdef Flag has_small_blocks(self) noexcept
    cpdef SchurKkt eliminate(self)
    cpdef void use_schur(self)
    cpdef void use(self, KktSolver kkt, str name)

@cython.final
cdef class Controller:
    cdef Monitor monitor
    cdef PrimalDual start
    cdef public Flag is_path_first
    cdef Indices failures, resting
    cdef Index solve_warm(self, Plan plan, Flag splits, object arrays)
    cdef void prepare(self, Plan plan)
    cdef Index _step_warm_now(self, Plan plan)
    cpdef double judge_start(self) except? -1 nogil
    cdef Index step_warm(self, Plan plan, Index manner) except -1 nogil
    cdef Index solve_cold(self, Plan plan, object arrays)
    cdef Plan _rescaled(self, Plan old, object arrays)
    cdef Index _after_stall(self, Index outcome, Plan plan, object arrays)
    cdef Index _follow_path(self, Plan plan, Index manner)
    cdef int _carry_forward(self, Plan plan, PrimalDual point) except -1 nogil
    cdef Index _concluded(self, Index outcome) noexcept nogil
    cdef void forget_failures(self) noexcept nogil
    cdef Flag _is_worth_a_try(self, Index kind) noexcept nogil
    cdef Index _recorded(self, Index kind, Index outcome) noexcept nogil
