cimport cython
from adacone._engine.arrays cimport *

cdef Index BLAS_ENTRIES

@cython.final
cdef class Panel:
    cdef Vector values, part
    cdef void forward(self, Index home, Index width, Index height, Index low, Index high) noexcept nogil
    cdef void back(self, Index home, Index width, Index height, Index low, Index high) noexcept nogil
