cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.layout cimport Layout
from adacone._engine.substitution cimport Substitution

@cython.final
cdef class FusedSplitting:
    cdef Substitution substitution
    cdef Layout layout
    cdef Indices starts
    cdef Nodes rows
    cdef Data cost, curvature, coupling
    cdef readonly Vector inverses, w, v, step
    cpdef void run(self, Vector s, Data lower, Data upper, Data scale, Index count, double relaxation)
    cdef void _find_step(self, Vector s, Data lower, Data upper, Data scale) noexcept nogil
    cdef inline double _dot(self, Index j, Vector v) noexcept nogil
