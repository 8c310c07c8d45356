cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport Direction, KktSolver
from adacone._engine.model cimport PrimalDual
from adacone._engine.monitor cimport Monitor

cdef double HELD, FREE, ACTIVE, NOTICED, CLASH
cdef Index PATIENCE, LONGEST, ACTIVE_SET, NONE, RUNNING, STALLED, VALUE

@cython.final
cdef class ActiveSet:
    cdef StandardForm form
    cdef KktSolver kkt
    cdef Monitor monitor
    cdef PrimalDual point
    cdef Direction direction
    cdef Indices sides
    cdef Mask factored
    cdef Index version
    cdef double ratio
    cdef Vector dual, primal, px
    cdef Index run(self, Flag is_warm) except -1 nogil
    cdef int _take_step(self) except -1 nogil
    cdef inline double _bound(self, Index j) noexcept nogil
    @cython.locals(dual=double, primal=double)
    cdef Pair _find_residuals(self) noexcept nogil
    cdef Flag _release_the_worst(self) noexcept nogil
    cdef Index _choose(self, double noticed) noexcept nogil
    cdef Flag suits_cold_start(self) noexcept nogil
