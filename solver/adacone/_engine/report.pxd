cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.check cimport Check, PointErrors
from adacone._engine.matrix cimport Matrix
from adacone._engine.model cimport PrimalDual
from adacone._engine.monitor cimport Monitor
from adacone._engine.transfer cimport copy_in, copy_out

cdef double NEGLIGIBLE
cdef Index SQUARE, VALUE

cpdef void add_point(dict fields, PrimalDual point, double sign)
cpdef void add_errors(dict fields, PointErrors errors, Flag is_whole)
@cython.locals(steps=dict)
cdef void add_work(dict fields, Monitor monitor)
cpdef void add_answer(dict fields, Monitor monitor, double sign, Flag is_optimal, Flag has_stalled)
cpdef void add_certificate(dict fields, Check check, Flag is_farkas, Flag has_ray)
cpdef void find_row_sizes(Matrix A, Vector out)
@cython.locals(largest=double, count=Index, top=Index)
cpdef object heaviest(object ray, Matrix A, Index most)
