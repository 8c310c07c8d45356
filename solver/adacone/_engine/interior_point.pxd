from adacone._engine.arrays cimport *
from adacone._engine.certificates cimport Certifier
from adacone._engine.history cimport History
from adacone._engine.kkt cimport Direction, KktSolver
from adacone._engine.model cimport PrimalDual
from adacone._engine.monitor cimport Monitor
from adacone._engine.rays cimport RayFinder
from adacone._engine.steps cimport Stepper

cdef double START_MARGIN, LIFT, FIRST_REGULARISATION, LEAST_DELTA, CLOSING, RUNAWAY
cdef Index CENTRINGS, TINY_PROBLEM, CENTRAL_PATH, EMBEDDED, ITERATION_LIMIT, RUNNING, STALLED, WARM

cdef class InteriorPoint(Stepper):
    cdef Monitor monitor
    cdef History history
    cdef RayFinder rays
    cdef PrimalDual best
    cdef double best_error
    cdef Flag has_unchecked, has_checked, is_centring
    cdef Index centrings
    cdef Index run(self, Index mode) except -1 nogil
    cdef int check_best(self) except -1 nogil
    cdef int _start_cold(self, Flag is_further_out) except -1 nogil
    cdef int _predict_start(self, double typical_x, double typical_z) except -1 nogil
    cdef int _start_warm(self) except -1 nogil
    cdef Flag _scale(self) except -1 nogil
    cdef int _factor(self) except -1 nogil
    cdef Index _assess(self) except -1 nogil
    cdef Flag _is_due_for_check(self, double error) noexcept nogil
    cdef double _estimate_error(self) noexcept nogil
