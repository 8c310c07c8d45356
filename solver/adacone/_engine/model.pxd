cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.cones cimport ConeTable
from adacone._engine.matrix cimport Matrix
from adacone._engine.transfer cimport copy_in

cdef double ACCUMULATED

@cython.final
cdef class Vectors:
    cdef Data c, lower, upper, row_lower, row_upper
    cdef double sign, offset

@cython.final
cdef class Model:
    cdef readonly Index n, m
    cdef Index size
    cdef readonly Matrix A, P
    cdef readonly ConeTable cones
    cdef readonly Vector c, lower, upper, offset
    cdef public double constant
    cdef void load(self, Vectors given, Index member) noexcept nogil
    cdef Flag take(self, object problem, double objective_factor) except -1
    cdef void _move_offsets(self) noexcept nogil
    cdef double nearest_to_zero(self, Index k) noexcept nogil

cdef double _entry(Data v, Index member, Index size, Index at) noexcept nogil

@cython.final
cdef class PrimalDual:
    cdef readonly Vector flat, x, multipliers, z, y
    cdef void write(self, Vector out, double sign) noexcept nogil

cdef class Reduction:
    cdef readonly Model model
    cdef readonly PrimalDual point
    cdef Reduction source
    cdef int postsolve(self, Flag is_ray) except -1 nogil
    cdef int carry_forward(self) except -1 nogil
    cdef int undo(self, PrimalDual given, Flag is_ray) except -1 nogil
    cdef int redo(self, PrimalDual given) except -1 nogil

cdef double significant(double value, double size) noexcept nogil
