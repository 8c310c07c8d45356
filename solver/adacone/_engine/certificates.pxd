cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.check cimport Check
from adacone._engine.cones cimport ConeTable
from adacone._engine.form cimport StandardForm
from adacone._engine.model cimport Model, PrimalDual
from adacone._engine.scaling cimport Scales

cdef double LOOSEST, SIGNIFICANT, RAY_NOISE, PERTURBATION, FLAT, ROUNDING, TINY
cdef Index PATIENCE, IMPROVING_RAY, INFEASIBLE, MAGNITUDE, STALLED, VALUE

@cython.final
cdef class Certifier:
    cdef Check check
    cdef Model model
    cdef Scales scales
    cdef PrimalDual point, ray
    cdef StandardForm form
    cdef Flag is_dual
    cdef double near_misses
    cdef Vector image, terms, logs, ones
    cdef ConeTable evened
    cpdef Index certify(self, Data given, Flag is_farkas, double tol) except -1 nogil
    cdef inline Index _block(self, Index k, Flag is_row) noexcept nogil
    cdef Flag _carry_back(self, Flag is_farkas) except -1 nogil
    cdef Flag _is_nearly_within(self, Vector clipped, Flag dual) except -1 nogil
    @cython.locals(size=double)
    cdef Flag _is_farkas_ray(self, double tol) except -1 nogil
    @cython.locals(size=double)
    cdef Flag _is_improving_ray(self, double tol) except -1 nogil
    cdef Flag _proves(self, double value, double size, Index first, Index end, double tol) noexcept nogil

cdef double _recession(double value, double lower, double upper) noexcept nogil
