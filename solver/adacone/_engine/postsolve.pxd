cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.model cimport significant

cdef double MARGIN
cdef Index FIXED, FORCED, MERGED, PIVOTED, TIGHTENED

@cython.final
cdef class Stack:
    cdef Index count, terms
    cdef Nodes kind, line, other, term_lines
    cdef Vector ratio, cost, lower, upper, other_lower, other_upper, term_values
    cdef Indices start, middle, stop
    cdef Index push(self, Index kind, Index line, Index other, double ratio) noexcept nogil
    cdef void undo(self, Vector x, Vector multipliers, Flag is_ray) noexcept nogil
    cdef void redo(self, Vector x, Vector multipliers) noexcept nogil
    cdef double _reduced_cost(self, Index record, Vector multipliers, Flag is_ray) noexcept nogil
    cdef double _dot(self, Index start, Index stop, Vector v) noexcept nogil

cdef Pair _interval(double lower, double upper, Flag is_ray) noexcept nogil
cdef Pair interval_times(double factor, double lower, double upper) noexcept nogil
