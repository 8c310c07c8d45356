cimport cython
from adacone._engine.arrays cimport flags, nodes, reals
from adacone._engine.graph cimport adjacency
from adacone._engine.kkt cimport allocated_ldl
from adacone._engine.ldl cimport Ldl
from adacone._engine.matrix cimport Matrix
from adacone._engine.native cimport *
from adacone._engine.symbolic cimport analyse

cdef double LEAST_DIAGONAL

@cython.locals(least=double, most=double, largest=double)
cpdef (double, double, double) extremes(Data v)
cpdef bint is_canonical(NodeData starts, NodeData indices, Data values, Index width)
cpdef bint find_roots(Matrix P, Vector roots)
cpdef bint is_symmetric(Matrix P)
@cython.locals(is_dominant=bint, others=double, entry=double, rows=Nodes, columns=Nodes, ldl=Ldl)
cpdef bint is_semidefinite(Matrix P, Data roots, double sign, double allowance, double longest_row)
