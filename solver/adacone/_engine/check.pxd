cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.model cimport Model, PrimalDual
from adacone._engine.scaling cimport Scales

cdef double LOWEST_FLOOR, BINDING, MOST_EXCUSED, UNCERTAIN, BOUND_SHARE, LOCAL_FACTOR, ROUNDING, RUNAWAY
cdef Index NONE, PATTERN

@cython.final
cdef class PointErrors:
    cdef readonly double primal, dual, gap, row, column, complementarity, error
    cdef readonly Index culprit
    cdef void take(self, PointErrors other) noexcept nogil
    cdef inline void note(self, Index k, Flag is_row, double error) noexcept nogil

@cython.final
cdef class Check:
    cdef readonly Model model
    cdef Scales scales
    cdef readonly PrimalDual point
    cdef Vector lower, upper, values, residuals, terms, floors, ceilings_x, ceilings_z, objectives, px, work
    cdef Vector weights, given_bounds
    cdef ConeTable cones, column_cones, row_cones, scaled_column_cones, scaled_row_cones
    cdef readonly double objective
    cdef readonly PointErrors strict, excusing
    cdef double scaled_error
    cpdef Index load(self, double tol) noexcept nogil
    @cython.locals(found=Flag)
    cdef void _widen_constant_rows(self, double tol) noexcept nogil
    cdef void _widen(self, Index k, double lower, double upper) noexcept nogil
    cdef inline double _allowance(self, Index k, double tol) noexcept nogil
    cdef Vector allowances(self, double tol)
    cdef double run(self, double tol) except? -1 nogil
    cdef double run_excusing(self) noexcept nogil
    cdef int project(self, ConeTable cones, Vector v, Flag dual) except -1 nogil
    cdef int project_multipliers(self, Vector v) except -1 nogil
    cdef double defect(self, Index first, Index end) noexcept nogil
    cdef inline double side(self, Index k, double multiplier) noexcept nogil
    cdef int _find_residuals(self) except -1 nogil
    @cython.locals(reached=double)
    cdef void _raise_ceilings(self) noexcept nogil
    cdef Flag _is_surely_held(self, Index j) noexcept nogil
    cdef Flag is_hurried, is_widened, has_floors
    cdef void _find_floors(self) noexcept nogil
    @cython.locals(effect=double, rounding=double, terms=double, worst_scaled=double, is_row=Flag, noise=double)
    cdef void _judge(self, PointErrors errors, Flag excuses) noexcept nogil

cdef double _doubted(double residual, double terms, double ceiling, Flag excuses) noexcept nogil
