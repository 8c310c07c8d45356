cimport cython
from adacone._engine.model cimport significant
from adacone._engine.native cimport *
from adacone._engine.postsolve cimport interval_times
from adacone._engine.reductions cimport examine_row
from adacone._engine.tables cimport Tables

cdef double THRESHOLD, DISTORTION, CANCELLATION, ACCUMULATED, DISTANT
cdef Index ROWS, LENGTH, PIVOTED

@cython.locals(alone=Flag)
cdef void eliminate(Tables t, Index j) noexcept nogil
cdef Flag _is_stable(Tables t, Index i, Index j, double pivot) noexcept nogil
@cython.locals(open_below=Flag, open_above=Flag)
cdef Flag _is_implied(Tables t, Index j, Flag below, Flag above) noexcept nogil
cdef Flag _has_room(Tables t, Index i, Index j) noexcept nogil
cdef Flag _is_sparse(Tables t, Index i, Index j, double pivot) noexcept nogil
cdef void _pivot(Tables t, Index i, Index j, double pivot, double lower, double upper) noexcept nogil
cdef Index _find(Tables t, Index i, Index j) noexcept nogil
cdef void _add(Tables t, Index i, Index j, double value) noexcept nogil
