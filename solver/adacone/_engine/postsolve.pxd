cimport cython
from adacone._engine.arrays cimport integers, nodes, reals
from adacone._engine.model cimport significant
from adacone._engine.native cimport *

cdef Index FIXED, FORCED, MERGED, PIVOTED, TIGHTENED

@cython.final
cdef class Stack:
    cdef Index count, terms
    cdef Nodes kind, line, other, term_lines
    cdef Vector ratio, cost, lower, upper, other_lower, other_upper, term_values
    cdef Indices start, middle, stop
    cdef Index push(self, Index kind, Index line, Index other, double ratio) noexcept nogil
    @cython.locals(needed=double, lower=double, upper=double, low=double, high=double)
    cdef void undo(self, Vector x, Vector multipliers, bint is_ray) noexcept nogil
    cdef void redo(self, Vector x, Vector multipliers) noexcept nogil
    cdef double _reduced_cost(self, Index record, Vector multipliers, bint is_ray) noexcept nogil
    cdef double _dot(self, Index start, Index stop, Vector v) noexcept nogil

cdef Pair _interval(double lower, double upper, bint is_ray) noexcept nogil
cdef Pair interval_times(double factor, double lower, double upper) noexcept nogil
