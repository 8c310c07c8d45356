cimport cython
from adacone._engine.native cimport *
from adacone._engine.postsolve cimport interval_times
from adacone._engine.tables cimport Tables

cdef double VAST, ACCUMULATED, DISTANT, ROUNDING
cdef Index PROBES, FIXED, FORCED, MERGED, NONE, TIGHTENED

@cython.locals(open_below=Index, open_above=Index)
cdef void examine_row(Tables t, Index i) noexcept nogil
cdef Flag tighten(Tables t, Index k, Index i, double ratio) noexcept nogil
cdef void _force(Tables t, Index i, double side) noexcept nogil
@cython.locals(falls=Flag, rises=Flag)
cdef void examine_column(Tables t, Index j) noexcept nogil
cdef void fix(Tables t, Index j, double value) noexcept nogil
cdef void merge_parallel(Tables t, Indices buckets, Vector dense) noexcept nogil
@cython.locals(key=Index, weighted=double, total=double)
cdef Index _key(Tables t, Index k) noexcept nogil
cdef double _ratio(Tables t, Index k, Index earlier, Vector dense) noexcept nogil
cdef void _merge_columns(Tables t, Index j, Index k, double ratio) noexcept nogil
