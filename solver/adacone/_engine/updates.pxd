cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.transfer cimport copy_in, instance, is_ordinary, locked, locked_copy

@cython.locals(state=dict)
cpdef object with_vectors(problem, b, c, lower, upper, row_lower, row_upper)
cdef Flag _take_vectors(dict state, b, c, lower, upper, row_lower, row_upper) except -1
cdef Flag _take_bounds(dict state, lower_name, lower, upper_name, upper) except -1
cdef Flag _take_right_side(dict state, b) except -1
