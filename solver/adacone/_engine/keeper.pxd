cimport cython
from adacone._engine.driver cimport Driver
from adacone._engine.native cimport *
from adacone._engine.updates cimport with_vectors

cdef Index _generation

@cython.final
cdef class Keeper:
    cdef readonly object problem, last, last_problem
    cdef readonly set earlier_shapes
    cdef readonly Driver driver
    cdef public object finish
    cdef public Flag prepares
    cdef object new_driver, optimal, last_answer
    cdef Index user
    cdef Flag is_unfinished
    cdef int _claim(self) except -1
    cdef Flag _has_answer_that_fits(self) except -1
