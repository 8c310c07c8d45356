cimport cython
from adacone._engine.arrays cimport fill, integers, nodes, reals
from adacone._engine.cones cimport ConeTable
from adacone._engine.matrix cimport Matrix
from adacone._engine.model cimport Model, PrimalDual, Reduction
from adacone._engine.native cimport *

cdef Index LORENTZ, MAGNITUDE, NONE, PATTERN
cdef double NEARLY_ZERO, ROUNDING

@cython.locals(model=Model)
cpdef Reduction find_squares(Reduction source)
@cython.locals(wanted=bint)
cdef void _find_slacks(Model model, Indices defining, Vector coefficients)

cdef class Squares(Reduction):
    cdef Indices partners
    cdef Vector own, other, own_back, other_back
    cdef void _pair(self, Index p, Index q, double unit_p, double unit_q) noexcept nogil
    @cython.locals(A=Matrix)
    cdef Matrix _mixed(self, Matrix given)
    cdef int undo(self, PrimalDual given, bint is_ray) except -1 nogil
    cdef int redo(self, PrimalDual given) except -1 nogil
    cdef void _map(
        self, PrimalDual old, PrimalDual new, Vector own, Vector other, Vector own_inverse,
        Vector other_inverse
    ) noexcept nogil
