cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.layout cimport Layout
from adacone._engine.ldl cimport Ldl
from adacone._engine.panel cimport Panel

@cython.final
cdef class Substitution:
    cdef Layout layout
    cdef readonly Ldl ldl
    cdef Vector values, w, part
    cdef Panel panel
    cdef Nodes targets
    cdef Mask is_reached
    cpdef void solve(self, Vector right) noexcept nogil
    cdef void solve_unit(self, Index place, double value, Data negligible, Vector out) noexcept nogil
    cdef void _finish(self, Vector right) noexcept nogil
    cdef void solve_core(self) noexcept nogil
    cdef inline void forward_node(self, Index node) noexcept nogil
    cdef inline void back_node(self, Index node) noexcept nogil
    cdef void _forward_block(self, Index left, Index width, Index top, Index height, Index home) noexcept nogil
    cdef void _back_block(self, Index left, Index width, Index top, Index height, Index home) noexcept nogil
