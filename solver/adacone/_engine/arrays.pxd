cimport cython
from adacone._engine.native cimport *

cdef Index BLOCK, LARGEST
cdef Vector _reals
cdef Indices _integers
cdef Nodes _nodes
cdef Mask _flags

cdef Vector reals(Index size, double value=*)
cdef Indices integers(Index size, Index value=*)
cdef Nodes nodes(Index size, Index value=*)
cdef Mask flags(Index size, Flag value=*)
cdef void fill(Vector v, double value) noexcept nogil
cdef void assign(Vector out, double factor, Data v) noexcept nogil
cdef void add(Vector out, double factor, Data v) noexcept nogil
cdef double inner(Data u, Data v) noexcept nogil
@cython.locals(largest=double)
cdef double norm(Data v) noexcept nogil
cdef Indices stable_order(Indices keys, Index count)
cdef Indices inverse(Indices order)
