cimport cython
from adacone._engine.arrays cimport *

cdef Index NONE
cdef double GRAIN

@cython.locals(total=double, limit=double, gathered=double, first=Index, end=Index, thread=Index)
cdef Indices share_out(Indices parent, Vector work, Vector loads)
