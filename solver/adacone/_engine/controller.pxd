cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.model cimport PrimalDual
from adacone._engine.monitor cimport Monitor
from adacone._engine.prepared cimport PreparedProblem

cdef Index LONGEST_BACK_OFF, RESCALINGS, ACTIVE_SET, CENTRAL_PATH, EMBEDDED, COLD, OPTIMAL, STALLED, WARM
cdef double HANDED_OVER, NEAR

@cython.final
cdef class Controller:
    cdef Monitor monitor
    cdef PrimalDual start
    cdef public Flag forces_interior_point
    cdef Indices failures, skips
    cdef Index solve_warm(self, PreparedProblem prepared, Flag splits, object array_code)
    cdef void prepare(self, PreparedProblem prepared)
    cdef Index _step_warm_now(self, PreparedProblem prepared)
    cpdef double check_start(self) except? -1 nogil
    cdef Index step_warm(self, PreparedProblem prepared, Index mode) except -1 nogil
    cdef Index solve_cold(self, PreparedProblem prepared, object array_code)
    cdef PreparedProblem _rescaled(self, PreparedProblem old, object array_code)
    cdef Index _after_stall(self, Index outcome, PreparedProblem prepared, object array_code)
    cdef Index _run_interior_point(self, PreparedProblem prepared, Index mode)
    cdef int _map_to_form(self, PreparedProblem prepared, PrimalDual point) except -1 nogil
    cdef Index _concluded(self, Index outcome) noexcept nogil
    cdef void forget_failures(self) noexcept nogil
    cdef Flag _is_worth_a_try(self, Index kind) noexcept nogil
    cdef Index _recorded(self, Index kind, Index outcome) noexcept nogil
