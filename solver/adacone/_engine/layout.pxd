cimport cython
from adacone._engine.arrays cimport flags, integers, inverse, nodes, reals, stable_order
from adacone._engine.graph cimport Graph
from adacone._engine.native cimport *
from adacone._engine.symbolic cimport Analysis

cdef double BARRIER, SOLVE_GRAIN, FACTOR_GRAIN, LONGEST_TASK
cdef Py_ssize_t LENGTHS, NONE

@cython.final
cdef class Layout:
    cdef Py_ssize_t size, core_size, count, widest, tallest
    cdef readonly Py_ssize_t threads, solve_threads
    cdef Indices first, start, offset, owner, parent, own_nodes, own_leaves, task_starts, task_ends
    cdef Indices update_starts, entry_starts, slots, positions
    cdef Nodes rows, sources, begins, entry_rows
    cdef readonly Indices order
    cdef void _arrange(self, Analysis analysis, double solve_share)
    cdef void _find_parents(self, Analysis analysis, Indices first, Indices place) noexcept nogil
    cdef Vector _subtree_sums(self, Vector work)
    cdef Indices _share_solves(self, Analysis analysis, double solve_share)
    cdef void _find_rows(self, Graph graph, Indices place)
    cdef void _order_leaves(self, Analysis analysis, Indices place)
    @cython.locals(is_root=bint)
    cdef void _cut_tasks(self, Vector work, double grain)
    cdef void _list_updates(self)
    cdef void _sort_entries(self, Nodes ends, Nodes others)
    @cython.locals(low=Py_ssize_t, length=Py_ssize_t)
    cdef inline Py_ssize_t _position(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil
