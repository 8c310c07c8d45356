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

cdef Py_ssize_t LONGEST_REST, RESCALINGS, ACTIVE_SET, CENTRAL_PATH, EMBEDDED, COLD, ITERATION_LIMIT
cdef Py_ssize_t OPTIMAL, STALLED, WARM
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
    @cython.locals(is_fragile=bint, outcome=Py_ssize_t)
    cdef Py_ssize_t solve_warm(self, Plan plan, object arrays)
    cpdef double judge_start(self) except? -1 nogil
    cdef Py_ssize_t step_warm(self, Plan plan) except -1 nogil
    @cython.locals(outcome=Py_ssize_t, latest=Plan)
    cdef Py_ssize_t solve_cold(self, Plan plan, object arrays)
    @cython.locals(plan=Plan)
    cdef Plan _rescaled(self, Plan old, object arrays)
    @cython.locals(outcome=Py_ssize_t)
    cdef Py_ssize_t _split_from_best(self, Plan plan, object arrays)
    cdef Py_ssize_t _follow_path(self, Plan plan, Py_ssize_t manner)
    cdef int _carry_forward(self, Plan plan, PrimalDual point) except -1 nogil
    cdef Py_ssize_t _after_path(self, Plan plan, Py_ssize_t outcome) except -1 nogil
    cdef Py_ssize_t _concluded(self, Py_ssize_t outcome) noexcept nogil
    cdef void forget_failures(self) noexcept nogil
    cdef bint _is_worth_a_try(self, Py_ssize_t kind) noexcept nogil
    @cython.locals(failures=Py_ssize_t)
    cdef Py_ssize_t _recorded(self, Py_ssize_t kind, Py_ssize_t outcome) noexcept nogil
