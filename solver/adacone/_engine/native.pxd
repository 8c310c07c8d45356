from libc.math cimport asinh, copysign, cos, exp, expm1, hypot, isfinite, isnan, log, log1p, sinh, sqrt

ctypedef Py_ssize_t Index
ctypedef bint Flag
ctypedef double[::1] Vector
ctypedef const double[::1] Data
ctypedef Py_ssize_t[::1] Indices
ctypedef int[::1] Nodes
ctypedef const int[::1] NodeData
ctypedef unsigned char[::1] Mask
ctypedef (double, double) Pair
ctypedef (Index, Index) Span

cdef extern from * nogil:
    """
    #include <math.h>
    #include <string.h>
    #ifdef _MSC_VER
    #include <intrin.h>
    #define adacone_add(counter, amount) _InterlockedExchangeAdd64(counter, amount)
    #define adacone_read(counter) _InterlockedOr64(counter, 0)
    #else
    #define adacone_add(counter, amount) __atomic_fetch_add(counter, amount, __ATOMIC_ACQ_REL)
    #define adacone_read(counter) __atomic_load_n(counter, __ATOMIC_ACQUIRE)
    #endif
    static inline double adacone_rough_log(double value) {
        long long bits;
        memcpy(&bits, &value, 8);
        return ((int)(bits >> 32) - 0x3FF00000) * (0.6931471805599453 / 0x100000);
    }
    static inline Py_ssize_t adacone_hashed(double value, Py_ssize_t seed) {
        unsigned long long bits;
        value += 0.0;
        memcpy(&bits, &value, 8);
        bits = (bits ^ bits >> 32) + 0x9E3779B97F4A7C15ULL * ((unsigned long long)seed + 1);
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9ULL;
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EBULL;
        return (Py_ssize_t)(bits ^ bits >> 31);
    }
    """
    Py_ssize_t hashed "adacone_hashed"(double value, Py_ssize_t seed)
    double inf "((double)INFINITY)"
    double nan "((double)NAN)"
    double rough_log "adacone_rough_log"(double value)
    Py_ssize_t adacone_add(Py_ssize_t* counter, Py_ssize_t amount)
    Py_ssize_t adacone_read(Py_ssize_t* counter)

cdef void call_gemm(int, int, int, double, double*, int, double*, int, double, double*, int) noexcept nogil
cdef void call_gemv(bint, int, int, double, const double*, int, const double*, double, double*) noexcept nogil
cdef void product(Index n, Index depth, Vector values, Span a, Span b, Index out) noexcept nogil
cdef Flag potrf(Index n, Vector values, Index at) noexcept nogil
cdef void trtri(Index n, Vector values, Index at) noexcept nogil
cdef void lauum(Index n, Vector values, Index at) noexcept nogil
cdef Flag syevd(Index n, Vector values, Index at, Vector eigenvalues) except -1 nogil
cdef void yield_core() noexcept nogil
cdef int poll() except -1 nogil
cpdef double now() noexcept nogil
cpdef double set_deadline(double time) noexcept nogil

cdef inline Index truncated(double value) noexcept nogil:
    return <Index>value

cdef inline Index wrapped_sum(Index one, Index other) noexcept nogil:
    return <Index>(<size_t>one + <size_t>other)

cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value

cdef inline Index atomic_add(Indices counters, Index at, Index amount) noexcept nogil:
    return adacone_add(&counters[at], amount)

cdef inline Index atomic_read(Indices counters, Index at) noexcept nogil:
    return adacone_read(&counters[at])

cdef inline void gemm(
    Index m, Index n, Index k, double alpha, Vector a, Span a_at, Vector b, double beta, Vector c, Span c_at
) noexcept nogil:
    call_gemm(m, n, k, alpha, &a[a_at[0]], a_at[1], &b[0], n, beta, &c[c_at[0]], c_at[1])

cdef inline void gemv(
    bint transpose, Index m, Index n, double alpha, Data a, Span at, Data v, double beta, Vector out
) noexcept nogil:
    call_gemv(transpose, m, n, alpha, &a[at[0]], at[1], &v[0], beta, &out[0])
