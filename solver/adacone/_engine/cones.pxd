cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.nonsymmetric cimport ExponentialFormulas, PowerFormulas
from adacone._engine.projection cimport Projector
from adacone._engine.semidefinite cimport SemidefiniteGeometry
from adacone._engine.vectors cimport *

cdef double ROOT_HALF, LEAST_WEIGHT, TINY, CALL, FLOP, WORD
cdef Index EXPONENTIAL, LORENTZ, NONE, POWER, SEMIDEFINITE

@cython.final
cdef class ConeTable:
    cdef Index size
    cdef readonly Index count
    cdef readonly Indices kinds, starts, members
    cdef readonly Vector parameters
    cdef readonly Index largest_order
    cdef readonly double projection_seconds
    cdef readonly Mask conic
    cdef Flag has_nonsymmetric, has_uneven_scales
    cdef Projector exponential, power
    cpdef ConeTable relocated(self, Indices place, Index size)
    cdef ConeTable part(self, Index start, Index stop)
    cdef ConeTable copy(self)
    cdef Indices of_kind(self, Index kind)
    cdef void rescale(self, ConeTable unscaled, Data scales) noexcept nogil
    cpdef int project(self, Vector v, Flag dual) except -1 nogil
    cdef int project_semidefinite(self, Vector v) except -1 nogil
    cdef int _project_blocks(self, Vector v) except -1 with gil
    cdef void spread_norms(self, Vector v) noexcept nogil
    cdef int fit_scales(self, Vector logs, Vector weights) except -1 nogil
    cdef int _fit_blocks(self, Vector logs, Vector weights) except -1 with gil

cpdef ConeTable cone_table(object columns, object rows, Index n, Index m)
cdef void project_lorentz(Vector v, Indices members, Index first, Index end, Flag rotated) noexcept nogil
