cimport cython
from adacone._engine.arrays cimport reals
from adacone._engine.layout cimport Layout
from adacone._engine.ldl cimport Ldl
from adacone._engine.native cimport *
from adacone._engine.substitution cimport Substitution
from adacone._engine.team cimport Team

@cython.final
cdef class FusedSplitting:
    cdef Ldl ldl
    cdef Layout layout
    cdef Py_ssize_t n, m, iterations
    cdef Data cost, curvature, coupling
    cdef Vector lower, upper, scale, s, v, step, state_s, y, x, z, dx, feasible
    cdef double relaxation, last_length
    cdef bint loads, stores, has_cones
    cdef readonly Team team
    cdef object parts
    cpdef void arrange(self, Data lower, Data upper, Data scale, bint has_cones)
    cpdef void attach(self, Vector s, Vector y, Vector x, Vector z, Vector dx, Vector feasible)
    cpdef void run(
        self, Py_ssize_t iterations, double relaxation, double last_length, bint loads, bint stores
    )
    @cython.locals(part=Substitution)
    cpdef void _work(self, Py_ssize_t thread)
    cdef int _iterate(self, Substitution part) except -1 nogil
    cdef void _load(self, (Py_ssize_t, Py_ssize_t) places) noexcept nogil
    cdef void _project(self, (Py_ssize_t, Py_ssize_t) places, Vector w) noexcept nogil
    cdef void _couple(self, (Py_ssize_t, Py_ssize_t) places, Vector w) noexcept nogil
    cdef void _eliminate_leaves(self, (Py_ssize_t, Py_ssize_t) places, Vector w) noexcept nogil
    cdef void _move_leaves(self, (Py_ssize_t, Py_ssize_t) places, Vector w, double length) noexcept nogil
    cdef void _move(self, (Py_ssize_t, Py_ssize_t) places, Vector w, double length) noexcept nogil
    cdef void _store(self, (Py_ssize_t, Py_ssize_t) places) noexcept nogil
