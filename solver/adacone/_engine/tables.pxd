cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.model cimport Model, significant
from adacone._engine.postsolve cimport Stack

cdef double EFFORT
cdef Index MAGNITUDE

@cython.final
cdef class Tables:
    cdef Index width, size, entry_count, slot_count
    cdef Data allowance
    cdef Vector lower, upper, cost, magnitudes, distortion, fall, rise, values
    cdef Indices start, stop, limit, count
    cdef Mask alive, due, tightened, conic, curved
    cdef Nodes entry_row, entry_column, slots
    cdef Stack stack
    cdef double constant, effort
    cdef void load(self, Model model) noexcept nogil
    cdef Index length(self, Index k) noexcept nogil
    cdef Index entry(self, Index k, Index at) noexcept nogil
    cdef Index across(self, Index entry, Index k) noexcept nogil
    cdef void remove(self, Index k) noexcept nogil
    cdef void copy_terms(self, Index k) noexcept nogil
    cdef void shift(self, Index i, double amount) noexcept nogil
