cimport cython
from adacone._engine.native cimport *
from adacone._engine.postsolve cimport interval_times
from adacone._engine.tables cimport Tables

cdef double VAST, ACCUMULATED, DISTANT, ROUNDING
cdef Py_ssize_t PROBES, FIXED, FORCED, MERGED, NONE, TIGHTENED

@cython.locals(lower_idle=bint, upper_idle=bint)
cdef void examine_row(Tables t, Py_ssize_t i) noexcept nogil
cdef bint tighten(Tables t, Py_ssize_t k, Py_ssize_t i, double ratio) noexcept nogil
cdef void _force(Tables t, Py_ssize_t i, double side) noexcept nogil
@cython.locals(falls=bint, rises=bint)
cdef void examine_column(Tables t, Py_ssize_t j) noexcept nogil
cdef void fix(Tables t, Py_ssize_t j, double value) noexcept nogil
cdef void merge_parallel(Tables t, Indices buckets, Vector dense) noexcept nogil
@cython.locals(key=Py_ssize_t, weighted=double, total=double, tag=Py_ssize_t)
cdef Py_ssize_t _key(Tables t, Py_ssize_t k) noexcept nogil
cdef double _ratio(Tables t, Py_ssize_t k, Py_ssize_t earlier, Vector dense) noexcept nogil
cdef void _merge_columns(Tables t, Py_ssize_t j, Py_ssize_t k, double ratio) noexcept nogil
