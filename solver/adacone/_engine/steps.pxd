from adacone._engine.arrays cimport *
from adacone._engine.kkt cimport Direction, KktSolver
from adacone._engine.newton cimport Newton

cdef Index CORRECTORS, SMALL_BLOCK
cdef double LEAST_SIGMA, TINY

cdef double _fraction(double step) noexcept nogil

cdef class Stepper(Newton):
    cdef double first_mu, primal_remaining, dual_remaining, primal_step, dual_step, tau
    cdef Flag keeps_pace
    cdef Direction per_tau
    cdef int step_directly(self, Flag is_near) except -1 nogil
    cdef int centre(self) except -1 nogil
    cdef Flag _recentre(self, double mu, Flag is_last) except -1 nogil
    cdef int step_in_embedding(self) except -1 nogil
    cdef double _change_of_gap(self, Direction direction, double removed) except? -1 nogil
