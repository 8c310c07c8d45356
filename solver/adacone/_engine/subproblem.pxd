cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport SparseKkt
from adacone._engine.model cimport PrimalDual
from adacone._engine.monitor cimport Monitor
from adacone._engine.tableau cimport Tableau

cdef double REUSABLE_WEIGHT, CURVED_WEIGHT, FLAT_WEIGHT, FEASIBILITY, PROXIMAL_MARGIN, WIDENING, FAVOUR, INCONSISTENT, BETWEEN_POLLS
cdef Index SETBACKS, ACTIVE_SET, NONE, RUNNING, VALUE

@cython.final
cdef class Subproblem:
    cdef StandardForm form
    cdef SparseKkt kkt
    cdef Monitor monitor
    cdef Tableau tableau
    cdef PrimalDual point, centre, glimpse
    cdef Index outcome, shown
    cdef Indices sides, other_sides
    cdef double feasibility, residual, ratio, weight, allowed, last_poll
    cdef Flag may_stop_at_ray
    cdef Vector least, most, kept, widenings, dual, primal, px
    cdef void take_ratio(self, double ratio) noexcept nogil
    cdef Flag has_factor(self) noexcept nogil
    cdef Flag increase_regularisation(self) noexcept nogil
    @cython.locals(moved=Index)
    cdef Flag factor_for_reuse(self, Flag always_factors) except -1 nogil
    @cython.locals(fewest=Index, setbacks=Index, count=Index, seconds=double)
    cdef Flag solve(self) except -1 nogil
    cdef inline Flag _may_go_on(self) except -1 nogil
    cdef int solve_for_set(self) except -1 nogil
    cdef inline Flag _needs_exchange(self, Index j) noexcept nogil
    cdef Flag _exchange_the_rest(self) except -1 nogil
    cdef int _factor(self) except -1 nogil
    @cython.locals(dual=double, primal=double)
    cdef void _find_residuals(self) noexcept nogil
    cdef inline double bound(self, Index j) noexcept nogil
    cdef inline void _find_interval(self, Index j) noexcept nogil
    cdef inline void _change_side(self, Index j) noexcept nogil
    @cython.locals(is_afresh=Flag)
    cdef Flag _pivot_singly(self) except -1 nogil
    @cython.locals(step_length=double, entering=Index, worst=double, leaving=Index)
    cdef inline Index _advance(self) noexcept nogil
    cdef Flag _is_at_ray(self, Index j) noexcept nogil
    cdef inline Flag _pivot(self, Index j) except -1 nogil
    @cython.locals(residual_x=double, residual_y=double)
    cdef Pair take_solution(self, PrimalDual step) noexcept nogil
    cdef void _write_solution(self, PrimalDual out) noexcept nogil
