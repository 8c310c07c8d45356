cimport cython
from adacone._engine.arrays cimport *

cdef Index BLAS_ENTRIES, MAGNITUDE, NONE, PATTERN, SQUARE, VALUE

@cython.final
cdef class Matrix:
    cdef readonly Index m, n
    cdef readonly NodeData starts, indices
    cdef readonly Data values
    cdef readonly Flag is_dense, is_transposed
    cdef Index stored_rows, stored_columns
    cdef inline Span span(self, Index i) noexcept nogil
    cdef inline Index stored_column(self, Index i, Index k) noexcept nogil
    cdef inline Span place(self, Index i, Index k) noexcept nogil
    cpdef void row_sums(self, Index term, Data x, Vector out) noexcept nogil
    cpdef void column_sums(self, Index term, Data y, Vector out) noexcept nogil
    @cython.locals(is_across=Flag, size=double, total=double)
    cdef void sums_with_sizes(self, Flag of_rows, Data v, Vector out, Vector sizes) noexcept nogil
    @cython.locals(done=Index, a=double, b=double, c=double, d=double)
    cdef void _across(self, Index term, Data v, Vector out) noexcept nogil
    cdef void _down(self, Index term, Data v, Vector out) noexcept nogil
    @cython.locals(most=double)
    cdef void largest(self, Data factors, Vector out) noexcept nogil
    cdef void diagonal(self, Vector out) noexcept nogil
    cdef Flag has_pattern_of(self, Matrix other) noexcept nogil
    cdef Matrix compressed(self, Data floors)
    cdef Matrix transposed(self)
    cdef Matrix part(self, Indices rows, Index m, Indices columns, Index n, Data by, Flag on_rows)

cdef double _term(Index term, double entry, double factor) noexcept nogil
@cython.locals(m=Index, n=Index, nonzeros=Index)
cpdef Matrix matrix_of(object given, double sparse_share)
