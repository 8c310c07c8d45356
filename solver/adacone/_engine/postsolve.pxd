cimport cython
from adacone._engine.arrays cimport integers, nodes, reals
from adacone._engine.model cimport significant
from adacone._engine.native cimport *

cdef Py_ssize_t FIXED, FORCED, MERGED, PIVOTED, TIGHTENED

@cython.final
cdef class Stack:
    cdef Py_ssize_t count, terms
    cdef Nodes kind, line, other, term_lines
    cdef Vector ratio, cost, lower, upper, other_lower, other_upper, term_values
    cdef Indices start, middle, stop
    cdef Py_ssize_t push(
        self, Py_ssize_t kind, Py_ssize_t line, Py_ssize_t other, double ratio
    ) noexcept nogil
    cdef void undo(self, Vector x, Vector multipliers, bint is_ray) noexcept nogil
    cdef void redo(self, Vector x, Vector multipliers) noexcept nogil
    cdef double _dot(self, Py_ssize_t start, Py_ssize_t stop, Vector v) noexcept nogil

cdef (double, double) _interval(double lower, double upper, bint is_ray) noexcept nogil
cdef (double, double) interval_times(double factor, double lower, double upper) noexcept nogil
