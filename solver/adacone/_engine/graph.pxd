cimport cython
from adacone._engine.arrays cimport *

cdef Index LOW_DEGREE, FEW_EDGES, NONE
cdef double WORTHWHILE

@cython.final
cdef class Graph:
    cdef Index size
    cdef readonly Indices starts
    cdef readonly Nodes neighbours
    cdef double dense_degree

cpdef Graph adjacency(Index size, Nodes rows, Nodes columns)

@cython.final
cdef class Peeled:
    cdef readonly Indices nodes
    cdef readonly Index early
    cdef readonly Graph rest
    cdef Indices order(self, Indices of_rest)
    cdef Flag _take_round(self, Graph graph)

cdef void _link_around(Graph graph, Indices number, Nodes mark, Graph rest) noexcept nogil
