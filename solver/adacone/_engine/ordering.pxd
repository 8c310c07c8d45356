cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.graph cimport Graph

cdef Index NONE

cdef Indices minimum_degree(Graph graph, Index elements)

@cython.final
cdef class MinimumDegree:
    cdef Index size, given, top, stamp, left, element_weight, least_degree
    cdef Indices start, mark
    cdef Nodes lists, pool, length, elements, first, after, before, bucket, leader, turn, weight, degree
    cdef Nodes outside, seen, hidden
    cdef Flag eliminate_all(self) except -1 nogil
    cdef inline void _chain(self, Index node, Index degree) noexcept nogil
    cdef inline void _unchain(self, Index node) noexcept nogil
    cdef void _form_element(self, Index pivot) noexcept nogil
    cdef void _update_degrees(self, Index pivot, Index begin, Index step) noexcept nogil
    cdef void _merge_equal_nodes(self, Index begin) noexcept nogil
    cdef void _finish_element(self, Index pivot, Index begin) noexcept nogil
