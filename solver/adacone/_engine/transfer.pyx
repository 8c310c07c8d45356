"""Reads NumPy's vectors through the buffer protocol. `transfer.pyi` says what each function does.

Cython's own conversion to a memoryview takes half a microsecond, and a small re-solve would need a dozen.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize
from cpython.object cimport PyTypeObject
from libc.string cimport memcpy

import numpy as np

from adacone._engine import terms

cdef extern from "Python.h":
    object PyType_GenericNew(PyTypeObject* kind, void* arguments, void* keywords)
    int PyObject_GenericSetDict(object instance, object attributes, void* context) except -1

cdef object ndarray = np.ndarray, empty = np.empty, frombuffer = np.frombuffer, float64 = np.dtype(np.float64)
cdef double NO_BOUND = terms.NO_BOUND


cdef Flag _opens(given, Py_buffer* view) except -1:
    """Whether it is a plain float64 vector. The caller must then release the view."""
    if type(given) is not ndarray or (given.dtype is not float64 and given.dtype != float64):
        return False
    PyObject_GetBuffer(given, view, PyBUF_STRIDES)
    if view.ndim == 1:
        return True
    PyBuffer_Release(view)
    return False


cdef inline double _entry(Py_buffer* view, Index k) noexcept:
    cdef double value
    memcpy(&value, <char*>view.buf + k * view.strides[0], sizeof(double))  # it may not be aligned
    return value


cpdef Flag is_ordinary(given, Index size, double missing) except -1:
    cdef Py_buffer view
    if not _opens(given, &view):
        return False
    cdef Flag passes = view.shape[0] == size
    for k in range(view.shape[0]):
        passes &= abs(_entry(&view, k)) < NO_BOUND or _entry(&view, k) == missing
    PyBuffer_Release(&view)
    return passes


cpdef object locked_copy(given, Index size, double missing):
    cdef Py_buffer view
    cdef Flag passes
    if not _opens(given, &view):
        return None
    try:
        passes = view.shape[0] == size
        memory = PyBytes_FromStringAndSize(NULL, view.shape[0] * sizeof(double))
        entries = <double*>PyBytes_AsString(memory)
        for k in range(view.shape[0]):
            entries[k] = _entry(&view, k)
            passes &= abs(entries[k]) < NO_BOUND or entries[k] == missing
    finally:
        PyBuffer_Release(&view)
    return frombuffer(memory) if passes else None


cdef object instance(kind, dict attributes):
    made = PyType_GenericNew(<PyTypeObject*>kind, NULL, NULL)
    PyObject_GenericSetDict(made, attributes, NULL)
    return made


cdef object locked(Data v):
    return frombuffer(PyBytes_FromStringAndSize(<const char*>&v[0] if len(v) else NULL, len(v) * sizeof(double)))


cdef Flag copy_in(given, double factor, Vector out, Index first, Index size) except -1:
    cdef Py_buffer view
    if not _opens(given, &view):
        return False
    cdef Flag fits = view.shape[0] == size
    for k in range(size if fits else 0):
        out[first + k] = factor * _entry(&view, k)
    PyBuffer_Release(&view)
    return fits


cdef object copy_out(Data v, double factor):
    cdef Py_buffer view
    made = empty(len(v))
    PyObject_GetBuffer(made, &view, PyBUF_STRIDES)
    for k in range(len(v)):
        (<double*>view.buf)[k] = 0.0 + factor * v[k]
    PyBuffer_Release(&view)
    return made
