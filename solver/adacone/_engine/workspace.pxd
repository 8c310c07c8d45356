cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.check cimport Check
from adacone._engine.cone_rows cimport absorb_cone_rows
from adacone._engine.controller cimport Controller
from adacone._engine.prepared cimport PreparedProblem
from adacone._engine.folding cimport fold
from adacone._engine.form cimport StandardForm
from adacone._engine.matrix cimport Matrix
from adacone._engine.model cimport Model, PrimalDual, Reduction, Vectors
from adacone._engine.monitor cimport Monitor
from adacone._engine.presolve cimport presolve
from adacone._engine.scaling cimport Scales
from adacone._engine.squares cimport find_squares
from adacone._engine.transfer cimport copy_in

cdef double LARGE_DENSE, SPARSE_ENTRY, SLOW_FACTORISATION, EXPENSIVE_SCHUR, INTERIOR_FAVOUR
cdef Index FOLDED_ENTRIES, TABLE_NUMBERS, BATCHED, INFEASIBLE, NONE, OPTIMAL, STALLED, UNTHREADED, VALUE

@cython.final
cdef class Workspace:
    cdef readonly Model model
    cdef Flag presolves, is_warm
    cdef Reduction root
    cdef readonly Scales scales
    cdef readonly Check check
    cdef readonly Monitor monitor
    cdef readonly Controller controller
    cdef PreparedProblem unreduced, reduced
    cdef readonly PreparedProblem prepared
    cdef readonly Index crossed
    cpdef void take_matrices(self, Matrix A, Matrix P)
    cpdef void take_copies(self, Matrix A, Matrix P)
    cpdef Flag load(self, object problem, double objective_factor) except -1
    cdef void _begin(self) noexcept nogil
    cpdef Flag take_start(self, double sign, object x, object y, object z, Span shape) except -1
    cdef Flag _is_light(self) noexcept
    cpdef void prepare_for_warm_start(self, object array_code)
    cdef Flag _prefers_presolve(self, Flag is_small_qp) noexcept
    cpdef Index solve(self, Flag is_warm, object array_code)
    cpdef void salvage(self, Flag is_hurried)
    cdef Index _solve_by(self, PreparedProblem prepared, Flag is_warm, object array_code)
    cdef PreparedProblem _prepare_warm(self, object array_code)
    @cython.locals(source=Reduction, folded=Reduction)
    cdef PreparedProblem _prepare_cold(self, object array_code)
    cpdef PreparedProblem prepare_unreduced(self, object array_code, Flag is_cold=*)
    cdef PreparedProblem _with_kkt_solver(self, PreparedProblem prepared, object array_code)
    cpdef void solve_batch(self, Vectors vectors, Vector table, double time_limit)
