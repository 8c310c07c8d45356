cimport cython
from adacone._engine.arrays cimport fill, nodes, reals
from adacone._engine.native cimport *

cdef Py_ssize_t BLAS_ENTRIES, MAGNITUDE, NONE, PATTERN, SQUARE, VALUE

@cython.final
cdef class Matrix:
    cdef readonly Py_ssize_t m, n
    cdef readonly NodeData starts, indices
    cdef readonly Data values
    cdef readonly bint is_dense, is_transposed
    cdef Py_ssize_t stored_rows, stored_columns
    cdef inline (Py_ssize_t, Py_ssize_t) span(self, Py_ssize_t i) noexcept nogil
    @cython.locals(j=Py_ssize_t)
    cdef inline (Py_ssize_t, Py_ssize_t) place(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil
    cpdef void row_sums(self, Py_ssize_t term, Data x, Vector out) noexcept nogil
    cpdef void column_sums(self, Py_ssize_t term, Data y, Vector out) noexcept nogil
    cdef void _across(self, Py_ssize_t term, Data v, Vector out) noexcept nogil
    cdef void _down(self, Py_ssize_t term, Data v, Vector out) noexcept nogil
    @cython.locals(most=double)
    cdef void largest(self, Data factors, Vector out) noexcept nogil
    cdef void diagonal(self, Vector out) noexcept nogil
    @cython.locals(differences=Py_ssize_t)
    cdef bint has_pattern_of(self, Matrix other) noexcept nogil
    cdef Matrix compressed(self, Data floors)
    @cython.locals(source=Matrix)
    cdef Matrix part(
        self, Indices row_place, Py_ssize_t m, Indices column_place, Py_ssize_t n, Data row_factors,
        Data column_factors
    )

cdef double _term(Py_ssize_t term, double entry, double factor) noexcept nogil
@cython.locals(m=Py_ssize_t, n=Py_ssize_t, nonzeros=Py_ssize_t)
cpdef Matrix matrix_of(object given, double sparse_share)
