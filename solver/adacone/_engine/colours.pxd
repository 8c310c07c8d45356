cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.matrix cimport Matrix
from adacone._engine.model cimport Model

cdef Index NONE

@cython.final
cdef class Colours:
    cdef Model model
    cdef Matrix by_rows, by_columns
    cdef Indices colours, order, places, starts, ends, due, keys, marked, touched, splitter
    cdef Indices table, table_keys, sizes, parts, moved
    cdef Mask is_due
    cdef Index count, due_count, touched_count
    @cython.locals(key=Index, k=Index, length=Index)
    cdef Flag refine(self, double most) noexcept nogil
    cdef inline void _make_due(self, Index colour) noexcept nogil
    cdef inline void _mark(self, Index k, Index key) noexcept nogil
    @cython.locals(count=Index)
    cdef void _split_touched(self) noexcept nogil
    @cython.locals(mask=Index, count=Index, slot=Index, place=Index)
    cdef Index _group(self, Index first, Index end) noexcept nogil
    @cython.locals(largest=Index, begin=Index, was_due=Flag, part=Index)
    cdef void _split(self, Index colour, Index first, Index count) noexcept nogil
