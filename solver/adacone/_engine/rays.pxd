cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.certificates cimport Certifier
from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport Direction
from adacone._engine.model cimport PrimalDual
from adacone._engine.newton cimport Newton

cdef double ACCURATE, CANDIDATE, OUTGROWN, FADED
cdef Index POLISHINGS, STALLED, VALUE

@cython.final
cdef class RayFinder:
    cdef Certifier certifier
    cdef StandardForm form
    cdef PrimalDual point, ray
    cdef Direction trial
    cdef Vector kkt_residual
    cdef Index look(self, Newton newton, double tol) except -1 nogil
    cdef Index _polish_ray(self, Newton newton, Flag is_farkas, double tol) except -1 nogil
