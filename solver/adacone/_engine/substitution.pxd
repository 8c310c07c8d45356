cimport cython
from adacone._engine.arrays cimport reals
from adacone._engine.layout cimport Layout
from adacone._engine.ldl cimport Ldl
from adacone._engine.native cimport *
from adacone._engine.team cimport Team

cdef Py_ssize_t BLAS_BLOCK, SPARE

@cython.final
cdef class Substitution:
    cdef Layout layout
    cdef readonly Ldl ldl
    cdef Vector values, all_w, sums, w, gathered, halfway
    cdef Team team
    cdef Py_ssize_t thread, stride, sum_stride, begin, end, top
    cpdef void solve(self, Vector right) noexcept nogil
    cdef void solve_core(self) noexcept nogil
    cdef void _solve_top(self) noexcept nogil
    cdef inline (Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t) _shape(
        self, Py_ssize_t node
    ) noexcept nogil
    cdef inline void _gather(self, Py_ssize_t top, Py_ssize_t low, Py_ssize_t high) noexcept nogil
    @cython.locals(together=bint)
    cdef void _forward(
        self, Py_ssize_t home, Py_ssize_t width, Py_ssize_t height, Py_ssize_t low, Py_ssize_t high
    ) noexcept nogil
    cdef inline void _back_from_below(
        self, Py_ssize_t home, Py_ssize_t width, Py_ssize_t height, Py_ssize_t low, Py_ssize_t high
    ) noexcept nogil
    cdef void _back(self, Py_ssize_t home, Py_ssize_t width, Py_ssize_t height, Py_ssize_t end) noexcept nogil
