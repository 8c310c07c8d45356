cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.complement cimport Complement
from adacone._engine.form cimport StandardForm
from adacone._engine.kkt cimport Direction, SparseKkt
from adacone._engine.model cimport PrimalDual

cdef double ACTIVE_DIAGONAL, NEGLIGIBLE, SLIGHT, WORD
cdef Index ROOM, KEPT_ENTRIES, NONE

@cython.final
cdef class Tableau:
    cdef SparseKkt kkt
    cdef StandardForm form
    cdef Direction direction
    cdef Complement complement
    cdef Index length, version, filled, due_count
    cdef double ratio, weight, solve_seconds, column_seconds, new_column_seconds, seconds
    cdef Flag keeps_all
    cdef Mask was_active
    cdef Indices homes, order_places, exchanged, places, due
    cdef Vector to_output, prescribed, inputs, outputs, values, columns, negligible, applied, multiples
    cdef int factor(self, Indices sides, double ratio, double regularisation) except -1 nogil
    cdef Flag rewind(self, Indices sides, double ratio, double regularisation) noexcept nogil
    cdef void expect_uses(self, double uses) noexcept nogil
    cdef double exchange_seconds(self, Index j) noexcept nogil
    cdef int load(self, PrimalDual centre, Data dual, Data primal) except -1 nogil
    cdef Flag exchange(self, Index j, double value) except -1 nogil
    cdef Flag _append(self, Index j) except -1 nogil
    cdef Flag _remove(self, Index j, double output) noexcept nogil
    cdef void evaluate(self, Flag is_afresh) noexcept nogil
    cdef void write_y(self, Vector out) noexcept nogil
    cdef inline void _put_due(self, Index j, double multiple) noexcept nogil
    cdef inline void _add_due(self, Index length) noexcept nogil
    cdef void allocate(self)
    @cython.locals(force=double, unit=double)
    cdef Flag _find_column(self, Index j) except -1 nogil
