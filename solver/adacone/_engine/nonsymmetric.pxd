from adacone._engine.vectors cimport *

cdef Index CURVED, FLAT
cdef double NEARLY_ZERO
ctypedef (Triple, Triple, double, double) Ray

cdef double log_ratio(double a, double b) noexcept nogil

cdef class Formulas:
    cdef Index sheets, signed_entry
    cdef Ray ray(self, double parameter, Index sheet, double rho) noexcept nogil
    cdef Pair turning_points(self, double parameter, Index sheet, Triple v, Triple w) noexcept nogil
    cdef Flag contains(self, double parameter, Triple v) noexcept nogil
    cdef (Square, double) from_dual(self, double parameter) noexcept nogil
    cdef (Triple, double) move_inside(self, double parameter, Triple v, Triple noise) noexcept nogil
    cdef Square hessian_root(self, double parameter, Triple edge, double gap) noexcept nogil
    cdef Flag inside(self, double parameter, Triple v, Flag dual) noexcept nogil
    cdef Triple shadow(self, double parameter, Triple v) noexcept nogil
    cdef Triple dual_shadow(self, double parameter, Triple v) noexcept nogil
    cdef Triple solve(self, double parameter, Triple v, Triple right) noexcept nogil
    cdef Triple third(self, double parameter, Triple v, Triple a, Triple b) noexcept nogil
    cdef Triple centre(self, double parameter, Flag dual) noexcept nogil
    cdef Triple unit_tie(self, double parameter) noexcept nogil

cdef class ExponentialFormulas(Formulas):
    cdef Ray ray(self, double offset, Index sheet, double rho) noexcept nogil
    cdef Pair turning_points(self, double offset, Index sheet, Triple v, Triple w) noexcept nogil
    cdef Flag contains(self, double offset, Triple v) noexcept nogil
    cdef (Square, double) from_dual(self, double offset) noexcept nogil
    cdef (Triple, double) move_inside(self, double offset, Triple v, Triple noise) noexcept nogil
    cdef Square hessian_root(self, double offset, Triple edge, double gap) noexcept nogil
    cdef Flag inside(self, double offset, Triple v, Flag dual) noexcept nogil
    cdef double _dual_gap(self, double offset, Triple v) noexcept nogil
    cdef (double, Triple) _slack(self, double offset, Triple v) noexcept nogil
    cdef Triple shadow(self, double offset, Triple v) noexcept nogil
    cdef Triple dual_shadow(self, double offset, Triple v) noexcept nogil
    cdef Triple solve(self, double offset, Triple v, Triple right) noexcept nogil
    cdef Triple third(self, double offset, Triple v, Triple a, Triple b) noexcept nogil
    cdef Triple centre(self, double offset, Flag dual) noexcept nogil
    cdef Triple unit_tie(self, double offset) noexcept nogil

cdef class PowerFormulas(Formulas):
    cdef Ray ray(self, double alpha, Index sheet, double rho) noexcept nogil
    cdef Pair turning_points(self, double alpha, Index sheet, Triple v, Triple w) noexcept nogil
    cdef Flag contains(self, double alpha, Triple v) noexcept nogil
    cdef (Square, double) from_dual(self, double alpha) noexcept nogil
    cdef (Triple, double) move_inside(self, double alpha, Triple v, Triple noise) noexcept nogil
    cdef Square hessian_root(self, double alpha, Triple edge, double gap) noexcept nogil
    cdef double _mean(self, double alpha, double x, double y) noexcept nogil
    cdef Flag inside(self, double alpha, Triple v, Flag dual) noexcept nogil
    cdef Triple shadow(self, double alpha, Triple v) noexcept nogil
    cdef Triple dual_shadow(self, double alpha, Triple v) noexcept nogil
    cdef Triple solve(self, double alpha, Triple v, Triple right) noexcept nogil
    cdef Triple third(self, double alpha, Triple v, Triple a, Triple b) noexcept nogil
    cdef Triple centre(self, double alpha, Flag dual) noexcept nogil
    cdef Triple unit_tie(self, double alpha) noexcept nogil
