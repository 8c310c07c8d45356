cimport cython
from adacone._engine.arrays cimport *

cdef Index SMALL_PRODUCT, SMALL_FACTOR
cdef double ROOT_HALF

cdef Index packed_offset(Index n, Index j) noexcept nogil

cdef class SquareMatrices:
    cdef Vector values
    cdef Indices members
    cdef void unpack(self, Index n, Data v, Index first, Index at) noexcept nogil
    cdef void add_packed(self, Index n, Index at, double factor, Vector v, Index first) noexcept nogil
    cdef void copy(self, Index n, Index at, Index out) noexcept nogil
    cdef void transpose(self, Index n, Index at, Index out) noexcept nogil
    cdef void mirror(self, Index n, Index at) noexcept nogil
    cdef void multiply(self, Index n, Index a, Flag turns_a, Index b, Flag turns_b, Index out) noexcept nogil
    cdef Flag cholesky(self, Index n, Index at) noexcept nogil
    cdef void invert(self, Index n, Index at) noexcept nogil
    cdef void square(self, Index n, Index at, Index out) noexcept nogil
