cimport cython
from adacone._engine.arrays cimport integers, nodes, stable_order
from adacone._engine.graph cimport Graph
from adacone._engine.native cimport *

cdef Index NONE

@cython.locals(leader=Index)
cdef Indices minimum_degree(Graph graph)

@cython.final
cdef class MinimumDegree:
    cdef Index size, top, stamp, left, element_weight, least_degree
    cdef Indices start, mark
    cdef Nodes lists, pool, length, elements, first, after, before, bucket, leader, turn, weight, degree
    cdef Nodes outside, seen, hidden
    cdef bint eliminate_all(self) except -1 nogil
    cdef inline void _chain(self, Index node, Index degree) noexcept nogil
    cdef inline void _unchain(self, Index node) noexcept nogil
    @cython.locals(is_element=bint)
    cdef void _form_element(self, Index pivot) noexcept nogil
    cdef void _update_degrees(self, Index pivot, Index begin, Index step) noexcept nogil
    cdef void _merge_equal_nodes(self, Index begin) noexcept nogil
    @cython.locals(bound=Index)
    cdef void _finish_element(self, Index pivot, Index begin) noexcept nogil
