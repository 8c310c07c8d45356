"""The thin layer over SciPy's BLAS, the clock and the scheduler. `native.pyi` says what each function does."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdlib cimport free, malloc

from scipy.linalg import cython_blas, cython_lapack

cdef extern from * nogil:
    """
    #ifdef _WIN32
    #include <windows.h>
    #define adacone_yield SwitchToThread
    #define ADACONE_LOCAL __declspec(thread)
    static double adacone_now(void) {
        LARGE_INTEGER ticks, rate;
        QueryPerformanceCounter(&ticks), QueryPerformanceFrequency(&rate);
        return (double)ticks.QuadPart / rate.QuadPart;
    }
    #else
    #include <sched.h>
    #include <time.h>
    #define adacone_yield sched_yield
    #define ADACONE_LOCAL __thread
    static double adacone_now(void) {
        struct timespec time;
        clock_gettime(CLOCK_MONOTONIC, &time);
        return time.tv_sec + 1e-9 * time.tv_nsec;
    }
    #endif
    static ADACONE_LOCAL double adacone_deadline = 1e300, adacone_signals_due = 0;
    """
    void adacone_yield()
    double adacone_now()
    double adacone_deadline, adacone_signals_due

# Fortran takes every argument by address.
ctypedef void (*Gemm)(
    char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*, int*
) noexcept nogil
ctypedef void (*Gemv)(
    char*, int*, int*, double*, const double*, int*, const double*, int*, double*, double*, int*
) noexcept nogil
ctypedef void (*Potrf)(char*, int*, double*, int*, int*) noexcept nogil
ctypedef void (*Trtri)(char*, char*, int*, double*, int*, int*) noexcept nogil
ctypedef void (*Syevd)(char*, char*, int*, double*, int*, double*, double*, int*, int*, int*, int*) noexcept nogil


cdef void* _routine(name) except NULL:
    capsule = cython_blas.__pyx_capi__.get(name) or cython_lapack.__pyx_capi__[name]
    if b"int *" not in PyCapsule_GetName(capsule):
        raise ImportError("adacone needs a SciPy whose Cython BLAS takes 32-bit integers, as its wheels do")
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


cdef Gemm dgemm = <Gemm>_routine("dgemm")
cdef Gemv dgemv = <Gemv>_routine("dgemv")
cdef Potrf dpotrf = <Potrf>_routine("dpotrf"), dlauum = <Potrf>_routine("dlauum")
cdef Trtri dtrtri = <Trtri>_routine("dtrtri")
cdef Syevd dsyevd = <Syevd>_routine("dsyevd")
# Looking for signals takes the GIL, for which a thread may have to wait, so it is done only this often.
cdef double SECONDS_BETWEEN_SIGNALS = 0.03


class OutOfTime(Exception):
    """The time limit has passed in the middle of a long computation."""


cdef void call_gemm(
    int m, int n, int k, double alpha, double* a, int lda, double* b, int ldb, double beta, double* c, int ldc
) noexcept nogil:
    dgemm("N", "T", &m, &n, &k, &alpha, a, &lda, b, &ldb, &beta, c, &ldc)


cdef void call_gemv(
    bint transpose, int m, int n, double alpha, const double* a, int lda, const double* v, double beta, double* y
) noexcept nogil:
    cdef int stride = 1
    cdef char flag = b"T" if transpose else b"N"
    dgemv(&flag, &m, &n, &alpha, a, &lda, v, &stride, &beta, y, &stride)


cdef void product(Index n, Index depth, Vector values, Span a, Span b, Index out) noexcept nogil:
    cdef int order = n, inner = depth
    cdef double one = 1.0, zero = 0.0
    cdef char of_a = b"T" if a[1] else b"N", of_b = b"T" if b[1] else b"N"
    cdef double* at = &values[0]
    dgemm(&of_a, &of_b, &order, &order, &inner, &one, at + a[0], &order, at + b[0], &order, &zero, at + out, &order)


cdef Flag potrf(Index n, Vector values, Index at) noexcept nogil:
    cdef int order = n, failure = 0
    dpotrf("L", &order, &values[at], &order, &failure)
    return failure == 0


cdef void trtri(Index n, Vector values, Index at) noexcept nogil:
    cdef int order = n, failure = 0
    dtrtri("L", "N", &order, &values[at], &order, &failure)


cdef void lauum(Index n, Vector values, Index at) noexcept nogil:
    cdef int order = n, failure = 0
    dlauum("L", &order, &values[at], &order, &failure)


cdef Flag syevd(Index n, Vector values, Index at, Vector eigenvalues) except -1 nogil:
    cdef int order = n, failure = 0, reals = 1 + 38 * n + 2 * n * n, integers = 3 + 5 * n
    cdef double* work = <double*>malloc((<size_t>reals + integers) * sizeof(double))
    if work == NULL:
        with gil:
            raise MemoryError
    dsyevd("V", "L", &order, &values[at], &order, &eigenvalues[0], work, &reals, <int*>(work + reals), &integers, &failure)
    free(work)
    return failure == 0


cdef void yield_core() noexcept nogil:
    adacone_yield()


cpdef double now() noexcept nogil:
    return adacone_now()


cdef int poll() except -1 nogil:
    global adacone_signals_due
    cdef double time = adacone_now()
    if time > adacone_deadline:
        with gil:
            raise OutOfTime
    if time > adacone_signals_due:
        adacone_signals_due = time + SECONDS_BETWEEN_SIGNALS
        with gil:
            PyErr_CheckSignals()


def check_deadline():
    poll()


cpdef double set_deadline(double time) noexcept nogil:
    global adacone_deadline
    earlier, adacone_deadline = adacone_deadline, time
    return earlier
