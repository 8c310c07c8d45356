cimport cython
from adacone._engine.native cimport *

cdef Py_ssize_t BLOCK

@cython.final
cdef class Blocks:
    cdef Vector reals
    cdef Indices integers
    cdef Nodes nodes
    cdef Mask flags
    cdef Py_ssize_t real_count, integer_count, node_count, flag_count

@cython.locals(blocks=Blocks)
cdef Vector reals(Py_ssize_t size)
@cython.locals(blocks=Blocks, made=Indices)
cdef Indices integers(Py_ssize_t size, Py_ssize_t value=*)
@cython.locals(blocks=Blocks, made=Nodes)
cdef Nodes nodes(Py_ssize_t size, Py_ssize_t value=*)
@cython.locals(blocks=Blocks)
cdef Mask flags(Py_ssize_t size)
cdef void fill(Vector v, double value) noexcept nogil
cdef void assign(Vector out, double factor, Data v) noexcept nogil
cdef void add(Vector out, double factor, Data v) noexcept nogil
cdef double inner(Data u, Data v) noexcept nogil
@cython.locals(largest=double)
cdef double norm(Data v) noexcept nogil
cdef Indices stable_order(Indices keys, Py_ssize_t count)
cdef Indices inverse(Indices order)
