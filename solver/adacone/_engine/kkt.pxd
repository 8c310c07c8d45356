cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.form cimport StandardForm
from adacone._engine.graph cimport adjacency
from adacone._engine.layout cimport Layout
from adacone._engine.ldl cimport Ldl
from adacone._engine.substitution cimport Substitution
from adacone._engine.symbolic cimport Analysis, analyse

cdef double SINGULAR, STIFFENING
cdef Index LORENTZ, SEMIDEFINITE, SMALL_CONE, SQUARE

@cython.final
cdef class Direction:
    cdef Vector flat, unknowns, step, targets, bound_target
    cdef readonly Vector x, y, z, scaled, target

@cython.final
cdef class ConePattern:
    cdef Nodes rows, columns
    cdef Vector pivots
    cdef readonly Indices offsets

cdef class KktSolver:
    cdef readonly StandardForm form
    cdef readonly ConePattern pattern
    cdef readonly Index size
    cdef readonly Vector diagonal, weights, cone_values
    cdef Index version
    cdef Flag has_same_residuals
    cdef int factor(self, double share, double least) except -1 nogil
    cdef int solve(
        self, Direction direction, Data dual, Data primal, double dual_factor, double primal_factor
    ) except -1 nogil
    cdef int forget(self) except -1 nogil
    cdef void solve_accurately(self) noexcept nogil
    cdef Flag factor_accurately(self) except -1 nogil

cdef class SparseKkt(KktSolver):
    cdef Nodes ends, others, neighbours
    cdef Indices row_starts, row_slots
    cdef Index count
    cdef double seconds
    cdef readonly Analysis analysis
    cdef Vector whole_diagonal, sure_diagonal
    cdef readonly Vector hessian_diagonal
    cdef readonly Ldl ldl
    cdef readonly Substitution substitution
    cdef void _list_entries(self) noexcept nogil
    cdef void _list(self, Index end, Index other) noexcept nogil
    cdef Flag _has_pattern_of(self, SparseKkt other) noexcept nogil
    cpdef void allocate(self)
    cdef void load(self, Data curvature) noexcept nogil
    cdef void list_neighbours(self)
    cdef double off_diagonal_product(self, Index unknown, Data v) noexcept nogil
    cdef inline void _put(self, Index k, double value) noexcept nogil
    cpdef void load_now(self, Data curvature)
    cdef int factor(self, double share, double least) except -1 nogil
    cpdef void factor_now(self, double share, double least)
    cdef int solve(
        self, Direction direction, Data dual, Data primal, double dual_factor, double primal_factor
    ) except -1 nogil

cpdef Ldl allocated_ldl(Analysis analysis, Nodes ends, Nodes others)
