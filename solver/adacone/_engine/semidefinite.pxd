cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.dense cimport SquareMatrices, packed_offset

cdef double ROOT_HALF, TINY
cdef Index LONG_PRODUCT

@cython.final
cdef class SemidefiniteGeometry(SquareMatrices):
    cdef Vector first, second
    @cython.locals(total=double)
    cdef int project(self, Index n, Vector v, Index first) except -1 nogil
    @cython.locals(rank=Index)
    cdef int _keep_positive_part(self, Index n, Vector v, Index first, Flag is_finite) except -1 nogil
    @cython.locals(total=double, weight=double, largest=double, is_coupled=Flag, at=Index)
    cdef void fit_scales(self, Index n, Vector logs, Data weights, Index first) noexcept nogil
    cdef void _solve_coupled(self, Index n, Data weights, Index first) noexcept nogil
    @cython.locals(most_x=double, most_z=double, total=double)
    cdef void imbalance(self, Index n, Data x, Data z, Vector logs, Index first) noexcept nogil
    cdef void _write_sums(self, Index n, double common, Vector logs, Index first) noexcept nogil
