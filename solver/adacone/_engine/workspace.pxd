cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.check cimport Check
from adacone._engine.cone_rows cimport absorb_cone_rows
from adacone._engine.controller cimport Controller, Plan
from adacone._engine.folding cimport fold
from adacone._engine.form cimport StandardForm
from adacone._engine.matrix cimport Matrix
from adacone._engine.model cimport Model, PrimalDual, Reduction, Vectors
from adacone._engine.monitor cimport Monitor
from adacone._engine.presolve cimport presolve
from adacone._engine.scaling cimport Scales
from adacone._engine.squares cimport find_squares
from adacone._engine.transfer cimport copy_in

cdef double LARGE_DENSE, SPARSE_ENTRY, DEAR_FACTOR, DEAR_GRAM, PATH_FAVOUR
cdef Index FOLDED_ENTRIES, TABLE_NUMBERS, BATCHED, INFEASIBLE, NONE, OPTIMAL, STALLED, UNTHREADED, VALUE

@cython.final
cdef class Workspace:
    cdef readonly Model model
    cdef Flag prepares, is_warm
    cdef Reduction root
    cdef readonly Scales scales
    cdef readonly Check check
    cdef readonly Monitor monitor
    cdef readonly Controller controller
    cdef Plan whole, reduced
    cdef readonly Plan plan
    cdef readonly Index crossed
    cpdef void take_matrices(self, Matrix A, Matrix P)
    cpdef void take_copies(self, Matrix A, Matrix P)
    cpdef Flag load(self, object problem, double of_objective) except -1
    cdef void _begin(self) noexcept nogil
    cpdef Flag take_start(self, double sign, object x, object y, object z, Span shape) except -1
    cdef Flag _has_light_plan(self) noexcept
    cpdef void prepare_for_warm_start(self, object arrays)
    cdef Flag _prefers_presolve(self, Flag is_plain) noexcept
    cpdef Index solve(self, Flag is_warm, object arrays)
    cpdef void salvage(self, Flag is_hurried)
    cdef Index _solve_by(self, Plan plan, Flag is_warm, object arrays)
    cdef Plan _warm_plan(self, object arrays)
    @cython.locals(source=Reduction, folded=Reduction)
    cdef Plan _cold_plan(self, object arrays)
    cpdef Plan whole_plan(self, object arrays, Flag is_cold=*)
    cdef Plan _equipped(self, Plan plan, object arrays)
    cpdef void solve_batch(self, Vectors vectors, Vector table, double time_limit)
