cimport cython
from adacone._engine.arrays cimport add, assign, fill, norm, reals
from adacone._engine.check cimport Check
from adacone._engine.cones cimport ConeTable
from adacone._engine.form cimport StandardForm
from adacone._engine.model cimport Model, PrimalDual
from adacone._engine.native cimport *

cdef double LOOSEST, SIGNIFICANT, RAY_NOISE, PERTURBATION, FLAT, ROUNDING, TINY, UNCERTAIN
cdef Index PATIENCE, IMPROVING_RAY, INFEASIBLE, MAGNITUDE, STALLED, VALUE

@cython.final
cdef class Certifier:
    cdef Check check
    cdef Model model
    cdef PrimalDual point, ray
    cdef StandardForm form
    cdef bint is_dual
    cdef double near_misses
    cdef Vector image, terms, logs, ones
    cdef ConeTable evened
    cpdef Index certify(self, Data given, bint is_farkas, double tol) except -1 nogil
    cdef inline Index _block(self, Index k, bint is_row) noexcept nogil
    @cython.locals(is_open=bint)
    cdef bint _carry_back(self, bint is_farkas) except -1 nogil
    @cython.locals(largest=double, is_within=bint)
    cdef bint _is_nearly_within(self, Vector clipped, bint dual) except -1 nogil
    @cython.locals(size=double)
    cdef bint _is_farkas_ray(self, double tol) except -1 nogil
    @cython.locals(size=double)
    cdef bint _is_improving_ray(self, double tol) except -1 nogil
    @cython.locals(is_sharp=bint)
    cdef bint _proves(self, double value, double size, Index first, Index end, double tol) noexcept nogil

cdef double _recession(double value, double lower, double upper) noexcept nogil
