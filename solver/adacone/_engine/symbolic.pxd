cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.graph cimport Graph, Peeled
from adacone._engine.ordering cimport minimum_degree

cdef Index LEAF_DEGREE, WIDEST, NONE
cdef double PADDING, GATHER, COLUMN, DISSECTION_NODE, DISSECTION_EDGE, FLOP, WORD

cpdef Analysis analyse(Graph graph, Mask may_be_leaf, double dissection_share=*)

@cython.final
cdef class Analysis:
    cdef Graph graph
    cdef Indices heir, core, parent, place, first, heights
    cdef Index size, count
    cdef Vector factor_work
    cdef double core_seconds
    cdef readonly double factor_seconds, solve_seconds, core_entries, memory
    cdef void _analyse(self, Indices order)
    cdef void _find_places(self) noexcept nogil
    cdef Index _find_leaves(self, Indices turn, Mask may_be_leaf) noexcept nogil
    cdef void _find_tree(self, Indices ancestor, Indices span, Indices post) noexcept nogil
    cdef void _find_supernodes(self, Indices mark, Indices counts, Indices shared) noexcept nogil
    cdef void _predict_costs(self) noexcept nogil
