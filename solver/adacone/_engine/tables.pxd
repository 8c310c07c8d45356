cimport cython
from adacone._engine.arrays cimport fill, flags, integers, nodes, reals
from adacone._engine.model cimport Model, significant
from adacone._engine.native cimport *
from adacone._engine.postsolve cimport Stack

cdef double EFFORT
cdef Py_ssize_t MAGNITUDE

@cython.final
cdef class Tables:
    cdef Py_ssize_t width, size, entry_count, slot_count
    cdef Data allowance
    cdef Vector lower, upper, cost, magnitudes, distortion, fall, rise, values
    cdef Indices start, stop, limit, count
    cdef Mask alive, due, tightened, conic, curved
    cdef Nodes entry_row, entry_column, slots
    cdef Stack stack
    cdef double constant, effort
    @cython.locals(is_offset=bint)
    cdef void load(self, Model model) noexcept nogil
    cdef Py_ssize_t length(self, Py_ssize_t k) noexcept nogil
    cdef Py_ssize_t entry(self, Py_ssize_t k, Py_ssize_t at) noexcept nogil
    cdef Py_ssize_t across(self, Py_ssize_t entry, Py_ssize_t k) noexcept nogil
    cdef void remove(self, Py_ssize_t k) noexcept nogil
    cdef void copy_terms(self, Py_ssize_t k) noexcept nogil
    cdef void shift(self, Py_ssize_t i, double amount) noexcept nogil
