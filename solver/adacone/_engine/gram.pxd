cimport cython
from adacone._engine.arrays cimport *
from adacone._engine.blocks cimport Blocks
from adacone._engine.constraints cimport Constraints
from adacone._engine.dyads cimport Dyads

cdef Index LANES, NONE
cdef double FLOP, GATHER

@cython.final
cdef class SchurAssembly:
    cdef Constraints constraints
    cdef Blocks blocks
    cdef Dyads dyads
    cdef double seconds
    cdef Vector found, rows, factors
    cdef double _seconds(self, Index matrix, double n, Flag is_entrywise) noexcept nogil
    @cython.locals(rank=Index, a=double, b=double, c=double, d=double, at=Index)
    cdef void find_rows(self, Index cone, Index begin, Index end) noexcept nogil
    @cython.locals(of_unit=Index, unit_out=Index, of_line=Index, line_out=Index, column=Index)
    cdef void _write_factors(self, Index matrix, Index offset, Index stride, Index apart) noexcept nogil
    @cython.locals(a=double, b=double, c=double, d=double)
    cdef void _entry_by_entry(self, Index rank, Index base, Index reach) noexcept nogil
    cdef void _by_product(self, Index matrix, Index lane, Index base, Index reach) noexcept nogil
    cdef void _gather(self, Vector values, Index at, Index base, Index reach, Index lane, Index stride) noexcept nogil
    cdef void make_operand(self, Index matrix, Index base) noexcept nogil
    cdef void apply_at_positions(self, Index cone) noexcept nogil
