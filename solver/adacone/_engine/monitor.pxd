cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.check cimport Check, PointErrors
from adacone._engine.form cimport StandardForm
from adacone._engine.model cimport PrimalDual

cdef double HOPELESS
cdef Index PATIENCE, ACTIVE_SET, CENTRAL_PATH, ITERATION_LIMIT, OPTIMAL, RUNNING, STOPPED

@cython.final
cdef class Monitor:
    cdef readonly Check check
    cdef readonly double tol, objective
    cdef Index max_iter, idle_passes
    cdef readonly Flag keeps_last
    cdef Indices steps
    cdef readonly Index iterations, factorisations
    cdef public object observer
    cdef readonly PrimalDual best
    cdef readonly PointErrors strict, excusing
    cdef Flag has_point
    cpdef void begin(self) noexcept nogil
    cpdef void count(self, Index kind, Index steps, Index factorisations) noexcept nogil
    @cython.locals(passes=Flag, passed=Flag)
    cdef double check_and_keep(self) except? -1 nogil
    cpdef void keep(self) noexcept nogil
    cdef double postsolve_and_check(self, StandardForm form, Data x, Data y, Data z) except? -1 nogil
    cpdef double postsolve_and_check_now(self, StandardForm form, Data x, Data y, Data z)
    cpdef int check_for_observer(self, StandardForm form, Data x, Data y, Data z) except -1 nogil
    cpdef void go_on_from(self, Monitor earlier)
    cdef Flag has_strict_answer(self) noexcept nogil
    cpdef Flag has_answer(self, Flag is_last_chance) noexcept nogil
    cpdef Index outcome(self) except -1 nogil
    cdef Index limit_or(self, Index outcome) noexcept nogil
    cdef void write_row(self, Vector row, double sign) noexcept nogil
    cdef double best_error(self) noexcept nogil
