cimport cython
from adacone._engine.active_set cimport ActiveSet
from adacone._engine.arrays cimport *
from adacone._engine.certificates cimport Certifier
from adacone._engine.cones cimport ConeTable
from adacone._engine.form cimport StandardForm
from adacone._engine.interior_point cimport InteriorPoint
from adacone._engine.kkt cimport ConePattern, KktSolver, SparseKkt
from adacone._engine.model cimport PrimalDual
from adacone._engine.monitor cimport Monitor
from adacone._engine.scaling cimport Scales
from adacone._engine.schur cimport SchurKkt
from adacone._engine.semidefinite cimport SemidefiniteGeometry

cdef Index SEMIDEFINITE, THREADED_ORDER
cdef double UNEVEN

@cython.final
cdef class PreparedProblem:
    cdef readonly StandardForm form
    cdef readonly Monitor monitor
    cdef readonly Flag is_dual
    cdef readonly Certifier certifier
    cdef readonly InteriorPoint interior_point
    cdef ActiveSet active_set
    cdef readonly SparseKkt sparse, earlier
    cdef readonly SchurKkt schur
    cdef public object scaled_matrix
    cdef readonly str linear_solver
    cdef public Flag splits_first, may_use_interior_point, uses_array_code
    cdef Flag has_new_matrices, is_outdated
    cdef Flag refresh(self, Flag is_cold) noexcept nogil
    @cython.locals(most=double)
    cpdef PreparedProblem rescaled(self, Data logs)
    cdef Vector imbalance(self)
    cpdef SparseKkt sparse_solver(self, Flag has_cone_blocks)
    cpdef void use_sparse(self)
    cdef Flag has_small_blocks(self) noexcept
    cpdef SchurKkt schur_solver(self)
    cpdef void use_schur(self)
    cpdef void use(self, KktSolver kkt, str name)
