from adacone._engine.native cimport *

cpdef Flag is_ordinary(given, Index size, double missing) except -1
cpdef object locked_copy(given, Index size, double missing)
cdef object instance(kind, dict attributes)
cdef object locked(Data v)
cdef Flag copy_in(given, double factor, Vector out, Index first, Index size) except -1
cdef object copy_out(Data v, double factor)
