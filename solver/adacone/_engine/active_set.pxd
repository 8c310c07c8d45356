cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.certificates cimport Certifier
from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport SparseKkt
from adacone._engine.model cimport PrimalDual
from adacone._engine.monitor cimport Monitor
from adacone._engine.subproblem cimport Subproblem

cdef double DRIFT, ACTIVE, RAY_RESIDUAL, WARM_BUDGET, COLD_BUDGET
cdef Index REUSABLE_AGE, PATIENCE, BATCHED, COLD, NONE, RUNNING, STALLED, WARM

@cython.final
cdef class ActiveSet:
    cdef StandardForm form
    cdef Monitor monitor
    cdef Certifier certifier
    cdef Subproblem subproblem
    cdef PrimalDual point, step
    cdef double interior_seconds, batch_ratio
    cdef Flag is_inaccurate
    cdef Index uses, age, version
    cdef Flag suits_cold_start(self) noexcept nogil
    @cython.locals(least_error=double, idle=Index, outer_iterations=Index, error=double)
    cdef Index run(self, Index mode) except -1 nogil
    cdef void prepare(self)
    cdef int _begin(self, Index mode) except -1 nogil
    cdef int _go_on_with_factor(self) except -1 nogil
    cdef void _guess_sides(self) noexcept nogil

cdef Flag _is_near(double ratio, double other) noexcept nogil
