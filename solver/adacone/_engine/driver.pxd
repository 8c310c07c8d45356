cimport cython
from adacone._engine.native cimport *
from adacone._engine.report cimport add_answer, add_work
from adacone._engine.transfer cimport instance
from adacone._engine.workspace cimport Workspace

cdef Index INTERRUPTED, OPTIMAL, STALLED, TIME_LIMIT

cdef class Driver:
    cdef readonly object array_code
    cdef dict usual
    cdef object failures, result_type, A, P, cones, row_cones, maximize
    cdef public Workspace workspace
    cdef readonly double seconds, sign, began
    cdef public Flag is_watched
    cdef object _solve(self, object problem, object warm_start, object callback, object earlier_shapes)
    cdef Workspace _load(self, object problem)
    cdef Flag _take_point(self, object given, object earlier_shapes) except -1
    @cython.locals(fields=dict, outer=double)
    cdef dict _run(self, Workspace workspace, Flag is_warm)
