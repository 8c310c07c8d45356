cimport cython
from adacone._engine.native cimport *

cdef Index BLOCK

@cython.final
cdef class Blocks:
    cdef Vector reals
    cdef Indices integers
    cdef Nodes nodes
    cdef Mask flags
    cdef Index real_count, integer_count, node_count, flag_count

@cython.locals(blocks=Blocks)
cdef Vector reals(Index size)
@cython.locals(blocks=Blocks, made=Indices)
cdef Indices integers(Index size, Index value=*)
@cython.locals(blocks=Blocks, made=Nodes)
cdef Nodes nodes(Index size, Index value=*)
@cython.locals(blocks=Blocks)
cdef Mask flags(Index size)
cdef void fill(Vector v, double value) noexcept nogil
cdef void assign(Vector out, double factor, Data v) noexcept nogil
cdef void add(Vector out, double factor, Data v) noexcept nogil
cdef double inner(Data u, Data v) noexcept nogil
@cython.locals(largest=double)
cdef double norm(Data v) noexcept nogil
cdef Indices stable_order(Indices keys, Index count)
cdef Indices inverse(Indices order)
