cimport cython
from adacone._engine.arrays cimport integers, nodes, stable_order
from adacone._engine.graph cimport Graph
from adacone._engine.native cimport *

cdef Py_ssize_t NONE

@cython.locals(leader=Py_ssize_t)
cdef Indices minimum_degree(Graph graph)

@cython.final
cdef class MinimumDegree:
    cdef Py_ssize_t size, top, stamp, left, element_weight, least_degree
    cdef Indices start, mark
    cdef Nodes lists, pool, length, elements, first, after, before, bucket, leader, turn, weight, degree
    cdef Nodes outside, seen, hidden
    cdef bint eliminate_all(self) except -1 nogil
    cdef inline void _chain(self, Py_ssize_t node, Py_ssize_t degree) noexcept nogil
    cdef inline void _unchain(self, Py_ssize_t node) noexcept nogil
    @cython.locals(is_element=bint)
    cdef void _form_element(self, Py_ssize_t pivot) noexcept nogil
    cdef void _update_degrees(self, Py_ssize_t pivot, Py_ssize_t begin, Py_ssize_t step) noexcept nogil
    cdef void _merge_equal_nodes(self, Py_ssize_t begin) noexcept nogil
    @cython.locals(bound=Py_ssize_t)
    cdef void _finish_element(self, Py_ssize_t pivot, Py_ssize_t begin) noexcept nogil
