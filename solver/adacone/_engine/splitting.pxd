cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.layout cimport Layout
from adacone._engine.ldl cimport Ldl
from adacone._engine.shared_solve cimport SharedSolve
from adacone._engine.substitution cimport Substitution
from adacone._engine.team cimport Team

@cython.final
cdef class FusedSplitting:
    cdef SharedSolve shared
    cdef Layout layout
    cdef readonly Team team
    cdef list members
    cdef Indices starts, cuts, owners
    cdef Nodes rows, targets
    cdef Data cost, curvature, coupling, lower, upper, scale
    cdef Vector s
    cdef readonly Vector inverses, w, v, step
    cdef Index span_count, count
    cdef double relaxation
    cdef void _begin_span(self, Index first, Index thread) noexcept
    cpdef void run(self, Vector s, Data lower, Data upper, Data scale, Index count, double relaxation)
    cpdef void _work(self, Index thread)
    cdef void _take_stage(self, Index stage, Index span, double length) noexcept nogil
    cdef void _project(self, Index first, Index end) noexcept nogil
    cdef void _subtract_products(self, Index first, Index end) noexcept nogil
    cdef void _move(self, Index first, Index end, double length) noexcept nogil
    cdef inline double _dot(self, Index j, Vector v) noexcept nogil
