cimport cython
from adacone._engine.active_set cimport ActiveSet
from adacone._engine.arrays cimport assign, fill, integers, reals
from adacone._engine.certificates cimport Certifier
from adacone._engine.cones cimport ConeTable
from adacone._engine.form cimport StandardForm
from adacone._engine.interior_point cimport InteriorPoint
from adacone._engine.kkt cimport KktSolver, SparseKkt, cone_pattern
from adacone._engine.model cimport PrimalDual, Reduction
from adacone._engine.monitor cimport Monitor
from adacone._engine.native cimport *
from adacone._engine.scaling cimport Scales

cdef Index LONGEST_REST, RESCALINGS, ACTIVE_SET, CENTRAL_PATH, EMBEDDED, COLD, ITERATION_LIMIT
cdef Index OPTIMAL, STALLED, WARM
cdef double UNEVEN, DEAR_FACTOR, NEAR, PATH_FAVOUR

@cython.final
cdef class Plan:
    cdef readonly StandardForm form
    cdef readonly Monitor monitor
    cdef readonly bint is_dual
    cdef readonly Certifier certifier
    cdef readonly InteriorPoint interior_point
    cdef ActiveSet active_set
    cdef SparseKkt sparse, earlier
    cdef public object arrays
    cdef readonly str linear_solver
    cdef public bint splits_first, has_path, is_in_arrays
    cdef bint has_new_matrices, is_outdated
    @cython.locals(is_rescaled=bint)
    cdef bint refresh(self) noexcept nogil
    @cython.locals(most=double)
    cpdef Plan rescaled(self, Data logs)
    @cython.locals(cones=ConeTable, point=PrimalDual)
    cdef Vector imbalance(self)
    @cython.locals(cones=ConeTable)
    cpdef SparseKkt order(self, bint has_blocks)
    cpdef void use_sparse(self)
    cpdef void use(self, KktSolver kkt, str name)

@cython.final
cdef class Controller:
    cdef Monitor monitor
    cdef PrimalDual start
    cdef Indices failures, resting
    @cython.locals(is_fragile=bint, outcome=Index)
    cdef Index solve_warm(self, Plan plan, object arrays)
    cpdef double judge_start(self) except? -1 nogil
    cdef Index step_warm(self, Plan plan) except -1 nogil
    @cython.locals(outcome=Index, latest=Plan)
    cdef Index solve_cold(self, Plan plan, object arrays)
    @cython.locals(plan=Plan)
    cdef Plan _rescaled(self, Plan old, object arrays)
    @cython.locals(outcome=Index)
    cdef Index _split_from_best(self, Plan plan, object arrays)
    cdef Index _follow_path(self, Plan plan, Index manner)
    cdef int _carry_forward(self, Plan plan, PrimalDual point) except -1 nogil
    cdef Index _after_path(self, Plan plan, Index outcome) except -1 nogil
    cdef Index _concluded(self, Index outcome) noexcept nogil
    cdef void forget_failures(self) noexcept nogil
    cdef bint _is_worth_a_try(self, Index kind) noexcept nogil
    @cython.locals(failures=Index)
    cdef Index _recorded(self, Index kind, Index outcome) noexcept nogil
