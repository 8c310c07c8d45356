cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.graph cimport adjacency
from adacone._engine.kkt cimport allocated_ldl
from adacone._engine.matrix cimport Matrix
from adacone._engine.symbolic cimport analyse

cdef double BACKGROUND, LEAST_DIAGONAL
cdef Index STRIP

@cython.locals(least=double, most=double, largest=double)
cpdef (double, double, double) extremes(Data v)
cpdef Flag is_finite(Data v) noexcept
cpdef Flag is_canonical(NodeData starts, NodeData indices, Data values, Index width)
cpdef Flag find_roots(Matrix P, Vector roots)
cpdef Flag is_symmetric(Matrix P)
@cython.locals(is_dominant=Flag, rows=Nodes, columns=Nodes)
cpdef Flag is_semidefinite(Matrix P, Data roots, double sign, double allowance, double longest_row)
cpdef void scale_dense(Matrix P, Data roots, double sign, double allowance, double longest_row, Vector out)
