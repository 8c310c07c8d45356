cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.blocks cimport Blocks
from adacone._engine.cliques cimport CliquePattern
from adacone._engine.constraints cimport Constraints
from adacone._engine.elimination cimport Elimination
from adacone._engine.form cimport StandardForm
from adacone._engine.gram cimport SchurAssembly
from adacone._engine.kkt cimport ConePattern, KktSolver, allocated_ldl
from adacone._engine.ldl cimport Ldl
from adacone._engine.matrix cimport Matrix
from adacone._engine.substitution cimport Substitution
from adacone._engine.symbolic cimport Analysis

cdef Index LANES, NONE, ONTO_COLUMNS, ONTO_ROWS
cdef double FLOP, SHARE, ROW_SHARE, STABLE_MULTIPLE, STABLE_SECONDS, WEAK, DEPENDENT, QR_SECONDS, QR_MULTIPLE

@cython.final
cdef class SchurSystem:
    cdef StandardForm form
    cdef ConePattern pattern
    cdef Elimination elimination
    cdef Blocks blocks
    cdef Constraints constraints
    cdef SchurAssembly gram
    cdef CliquePattern cliques
    cdef readonly Analysis analysis
    cdef Ldl ldl
    cdef Substitution substitution
    cdef readonly object square_root
    cdef readonly Index size
    cdef Index count, of_a
    cdef readonly double seconds
    cdef Flag is_first, is_by_qr, has_early_rows
    cdef Mask is_positive, is_coupled, is_in_rows, is_dependent
    cdef readonly Mask is_bare
    cdef Nodes ends, others
    cdef Vector own_diagonal, cone_values, sparse_diagonal, diagonal, entries
    @cython.locals(capacity=Index)
    cdef void _list_entries(self)
    cdef void _list_rest(self) noexcept nogil
    cdef inline void _list(self, Index end, Index other, double value) noexcept nogil
    @cython.locals(ends=Nodes, others=Nodes)
    cdef void _order(self)
    cpdef void allocate(self)
    cpdef void forget(self)
    cpdef int factor(self, double share, double least) except -1 nogil
    @cython.locals(unknown=Index)
    cdef int _factor_by_ldl(self, double share, double least) except -1 nogil
    @cython.locals(begin=Index)
    cdef int _add_gram(self, Index cone) except -1 nogil
    cdef inline Flag _is_below(self, Index place, double share) noexcept nogil
    cpdef Flag has_weak_pivot(self)
    @cython.locals(height=double, forming=double)
    cpdef Flag factor_accurately(self) except -1
    @cython.locals(root=Vector)
    cdef void _factor_by_qr(self, double least)
    cpdef int solve(self, Vector right) except -1 nogil
