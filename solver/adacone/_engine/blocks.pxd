cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.dense cimport SquareMatrices, packed_offset

cdef Index LONG_PRODUCT, NT_ORDER, NONE, SEMIDEFINITE
cdef double ROOT_HALF, SPARSE_SHARE

@cython.final
cdef class Blocks(SquareMatrices):
    cdef ConeTable cones
    cdef Indices homes
    cdef Index largest, operand, half, product, count, n, first, x, inverse, u, v, left, right
    cdef Nodes rows, columns
    cdef Vector entries
    cdef Flag is_careful, has_nt, is_nt
    cdef int choose(self, Index cone) except -1 nogil
    cdef Flag scale(self, Data x, Data s) except -1 nogil
    cdef Flag _scale_as_nt(self) except -1 nogil
    cpdef void take_root(self, Index cone, Data root)
    @cython.locals(count=Index)
    cdef void read(self, Data v) noexcept nogil
    @cython.locals(i=Index, j=Index)
    cdef void times_operand(self, Index left) noexcept nogil
    cdef void scale_operand(self) noexcept nogil
    cdef void apply(self) noexcept nogil
    cdef void unscale(self) noexcept nogil
    cdef void times_inverse(self) noexcept nogil
    cdef void operand_times(self, Data v, Vector out) noexcept nogil
    @cython.locals(total=double)
    cdef void whiten(self, Vector v, Flag of_x, Flag is_transposed) noexcept nogil
