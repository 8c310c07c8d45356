cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.matrix cimport Matrix
from adacone._engine.model cimport Model, PrimalDual, Reduction

cdef Index LORENTZ, MAGNITUDE, NONE, PATTERN
cdef double NEARLY_ZERO, ROUNDING

cpdef Reduction find_squares(Reduction source)
@cython.locals(wanted=Flag)
cdef void _find_slacks(Model model, Indices defining, Vector coefficients)

cdef class Squares(Reduction):
    cdef Indices partners
    cdef Vector own, other, own_back, other_back
    cdef void _pair(self, Index p, Index q, double unit_p, double unit_q) noexcept nogil
    cdef Matrix _mixed(self, Matrix given)
    cdef int undo(self, PrimalDual given, Flag is_ray) except -1 nogil
    cdef int redo(self, PrimalDual given) except -1 nogil
    cdef void _map(self, Vector own, Vector other, Flag transpose, Vector v, Vector out) noexcept nogil
