cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.graph cimport Graph
from adacone._engine.shares cimport share_out
from adacone._engine.symbolic cimport Analysis

cdef double GRAIN, SHORTEST_TASK, LEAF_WORK, SHARED_SECONDS, LONGEST_TASK
cdef Index LENGTHS, NONE

@cython.final
cdef class Layout:
    cdef Index size, core_size, count, widest, tallest
    cdef readonly Index threads, sharers
    cdef Indices first, start, offset, owner, parent, task_starts, sequence, node_threads, leaf_starts
    cdef Indices update_starts, entry_starts, slots, positions
    cdef Nodes rows, sources, begins, entry_rows
    cdef readonly Indices order
    cdef void _arrange(self, Analysis analysis)
    @cython.locals(least=Index, thread=Index)
    cdef void _arrange_leaves(self, Analysis analysis)
    cdef void _find_rows(self, Graph graph, Indices place)
    @cython.locals(above=Index, node=Index, gathered=double)
    cdef void _cut_tasks(self, Vector work, double grain)
    cdef void _list_updates(self)
    cdef void _sort_entries(self, Nodes ends, Nodes others)
    cdef inline Index _position(self, Index one, Index other) noexcept nogil
