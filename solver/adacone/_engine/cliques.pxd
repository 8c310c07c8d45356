cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.graph cimport adjacency
from adacone._engine.layout cimport Layout
from adacone._engine.ordering cimport minimum_degree
from adacone._engine.symbolic cimport Analysis

cdef Index LANES, NONE

@cython.final
cdef class CliquePattern:
    cdef Index size, count
    cdef Indices starts, ranks, homes, tables
    cdef Nodes members, ends, others, offsets
    @cython.locals(at=Index)
    cdef Indices order(self)
    @cython.locals(count=Index, earliest=Index, ends=Nodes, others=Nodes)
    cdef Analysis analysis(self, Indices order, Mask may_be_leaf)
    @cython.locals(at=Index, total=Index, table=Index, node=Index, row=Index)
    cdef void locate(self, Layout layout)
    cdef void add_rows(self, Index clique, Index begin, Index end, Data rows, double sign, Vector values) noexcept nogil
