cimport cython
from adacone._engine.arrays cimport fill, integers, nodes, reals
from adacone._engine.layout cimport Layout
from adacone._engine.native cimport *
from adacone._engine.team cimport Team

cdef Py_ssize_t BLAS_WORK, SHORT
cdef double LOST, BETWEEN_POLLS

@cython.final
cdef class Ldl:
    cdef readonly Layout layout
    cdef readonly Vector entries
    cdef Vector values, pivots, inverses
    cdef Indices done
    cdef readonly Py_ssize_t lost_pivots
    cdef Team team
    cdef Scratch own
    cdef object scratches
    cdef int factor(self, Data diagonal) except -1 nogil
    cpdef void factor_matrix(self, Data diagonal, Data entries)
    cdef void _factor_on_threads(self)
    @cython.locals(scratch=Scratch)
    cpdef void _work(self, Py_ssize_t thread)
    cdef void _assemble(self, Data diagonal) noexcept nogil
    cdef int _do_tasks(self, Scratch scratch) except -1 nogil
    @cython.locals(span=Py_ssize_t)
    cdef inline Py_ssize_t _subtract(
        self, Scratch scratch, Py_ssize_t node, Py_ssize_t source, Py_ssize_t begin
    ) noexcept nogil
    cdef inline void _scatter(
        self, Scratch scratch, Py_ssize_t home, Py_ssize_t height, Py_ssize_t span, Py_ssize_t count,
        Py_ssize_t at, double pivot
    ) noexcept nogil
    @cython.locals(pivot=double)
    cdef inline void _eliminate(self, Scratch scratch, Py_ssize_t node) noexcept nogil

@cython.final
cdef class Scratch:
    cdef Nodes local, relative
    cdef Vector scaled, product
