cimport cython
from adacone._engine.model cimport significant
from adacone._engine.native cimport *
from adacone._engine.postsolve cimport interval_times
from adacone._engine.reductions cimport examine_row
from adacone._engine.tables cimport Tables

cdef double THRESHOLD, DISTORTION, CANCELLATION, ACCUMULATED, DISTANT
cdef Index ROWS, LENGTH, PIVOTED

@cython.locals(alone=bint, stable=bint)
cdef void eliminate(Tables t, Index j) noexcept nogil
@cython.locals(shorter=bint, stays=bint)
cdef bint _is_stable(Tables t, Index i, Index j, double pivot) noexcept nogil
@cython.locals(open_below=bint, open_above=bint, floor=bint, ceiling=bint)
cdef bint _is_implied(Tables t, Index j, bint below, bint above) noexcept nogil
cdef bint _has_room(Tables t, Index i, Index j) noexcept nogil
cdef bint _is_sparse(Tables t, Index i, Index j, double pivot) noexcept nogil
cdef void _pivot(Tables t, Index i, Index j, double pivot, double lower, double upper) noexcept nogil
cdef Index _find(Tables t, Index i, Index j) noexcept nogil
cdef void _add(Tables t, Index i, Index j, double value) noexcept nogil
