"""Reads and makes NumPy's vectors through its C interface. `transfer.pyi` says what each function does.

Cython's own conversion to a memoryview takes half a microsecond, and a small re-solve would need a dozen.
"""

cimport numpy as cnp
from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize
from cpython.object cimport PyTypeObject
from libc.string cimport memcpy

from adacone._engine import terms

cdef extern from "Python.h":
    object PyType_GenericNew(PyTypeObject* kind, void* arguments, void* keywords)
    int PyObject_GenericSetDict(object instance, object attributes, void* context) except -1

cnp.import_array()

cdef double NO_BOUND = terms.NO_BOUND


cdef inline Flag _is_plain(given, Index size) noexcept:
    if not cnp.PyArray_CheckExact(given):
        return False
    cdef cnp.ndarray array = <cnp.ndarray>given
    cdef Flag is_float64 = cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_ISNOTSWAPPED(array)
    return is_float64 and cnp.PyArray_NDIM(array) == 1 and cnp.PyArray_DIM(array, 0) == size


cdef inline double _entry(char* data, Index stride, Index k) noexcept:
    cdef double value
    memcpy(&value, data + k * stride, sizeof(double))  # it may not be aligned
    return value


cdef inline void _read(cnp.ndarray given, double factor, double* out, Index size) noexcept:
    cdef char* data = cnp.PyArray_BYTES(given)
    cdef Index stride = cnp.PyArray_STRIDE(given, 0)
    for k in range(size):
        out[k] = factor * _entry(data, stride, k)


cdef object _view_of(bytes memory, cnp.npy_intp size):
    cdef cnp.ndarray made = cnp.PyArray_SimpleNewFromData(1, &size, cnp.NPY_DOUBLE, PyBytes_AsString(memory))
    cnp.PyArray_CLEARFLAGS(made, cnp.NPY_ARRAY_WRITEABLE)
    cnp.set_array_base(made, memory)
    return made


cpdef Flag is_ordinary(given, Index size, double missing) except -1:
    if not _is_plain(given, size):
        return False
    cdef char* data = cnp.PyArray_BYTES(<cnp.ndarray>given)
    cdef Index stride = cnp.PyArray_STRIDE(<cnp.ndarray>given, 0)
    cdef double value
    cdef Flag passes = True
    for k in range(size):
        value = _entry(data, stride, k)
        passes &= (abs(value) < NO_BOUND) | (value == missing)
    return passes


cpdef object locked_copy(given, Index size, double missing):
    if not _is_plain(given, size):
        return None
    memory = PyBytes_FromStringAndSize(NULL, size * sizeof(double))
    _read(<cnp.ndarray>given, 1.0, <double*>PyBytes_AsString(memory), size)
    made = _view_of(memory, size)
    return made if is_ordinary(made, size, missing) else None


cdef object instance(kind, dict attributes):
    made = PyType_GenericNew(<PyTypeObject*>kind, NULL, NULL)
    PyObject_GenericSetDict(made, attributes, NULL)
    return made


cdef object locked(Data v):
    memory = PyBytes_FromStringAndSize(<const char*>&v[0] if len(v) else NULL, len(v) * sizeof(double))
    return _view_of(memory, len(v))


cdef Flag copy_in(given, double factor, Vector out, Index first, Index size) except -1:
    if not _is_plain(given, size):
        return False
    if size:
        _read(<cnp.ndarray>given, factor, &out[first], size)
    return True


cdef object copy_out(Data v, double factor):
    cdef cnp.npy_intp size = len(v)
    cdef cnp.ndarray made = cnp.PyArray_SimpleNew(1, &size, cnp.NPY_DOUBLE)
    cdef double* entries = <double*>cnp.PyArray_DATA(made)
    for k in range(size):
        entries[k] = 0.0 + factor * v[k]
    return made
