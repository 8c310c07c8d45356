cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.layout cimport Layout
from adacone._engine.ldl cimport Ldl
from adacone._engine.substitution cimport Substitution
from adacone._engine.team cimport Team

cdef Index NONE, SHARED_PANEL

@cython.final
cdef class SharedSolve:
    cdef Ldl ldl
    cdef Layout layout
    cdef Team team
    cdef Indices top, columns, places
    cdef Index top_size
    cdef Vector w, parts
    cdef Nodes targets
    cdef Index target(self, Index row, Index thread) noexcept nogil
    cdef inline Index spill(self, Index thread) noexcept nogil
    cdef Substitution member(self)
    cdef void solve(self, Substitution own, Index thread) noexcept nogil
    cdef inline Flag _is_shared(self, Index node) noexcept nogil
    cdef void _share(self, Substitution own, Index thread, Index node, Flag is_forward) noexcept nogil
