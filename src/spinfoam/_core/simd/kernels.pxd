from .doubled cimport DD
from .spans cimport Span, View
from .workspace cimport Workspace


cdef extern from "simd/simd.h" nogil:
    enum:
        LANES "SF_LANES"
        ROW "SF_ROW"

    ctypedef struct Arithmetic:
        void (*gemm)(int, int, int, const View *, const View *, const View *, const View *, int) noexcept nogil
        void (*hadamard)(int, int, const View *, const View *, const View *, int, const View *) noexcept nogil
        void (*gather)(
            int, int, const View *, const View *, const int *, const int *, const View *, int, const View *
        ) noexcept nogil
        DD (*dot)(int, int, const View *, const View *) noexcept nogil

    ctypedef struct PanelProduct:
        int m, k
        const double *a
        Py_ssize_t a_row, a_column, a_imaginary
        const double *b
        Py_ssize_t b_row
        double *c
        Py_ssize_t c_row

    ctypedef struct Piece:
        short m, k
        int b, c
        Py_ssize_t a

    ctypedef struct Term:
        unsigned a, b

    ctypedef struct RungPair:
        View minus, plus
        int old_minus, old_plus, new_minus, new_plus
        int source "in"
        int source_row "in_row"
        int out
        double weight[2]

    ctypedef struct Kernels:
        const char *name
        Arithmetic narrow, wide
        void (*sixj_block)(int, int, int, int, Span, Span, Span, const View *, double *) noexcept nogil
        void (*panel_product)(const PanelProduct *) noexcept nogil
        void (*panel_pieces)(const PanelProduct *, const Piece *, int) noexcept nogil
        void (*panel_terms)(const PanelProduct *, const Piece *, int, const Term *, int) noexcept nogil
        void (*panel_rungs)(const RungPair *, int, const double *, double *, double *) noexcept nogil
        void (*panel_scale)(int, const double *, const double *, double *, double *) noexcept nogil
        double (*panel_dot)(int, const double *, const double *, double *) noexcept nogil
        void (*add_hadamard)(int, int, const View *, const View *, double, double, const View *) noexcept nogil

    size_t sixj_work(int n)


cdef const Kernels *simd

cdef unsigned flush_subnormals() noexcept nogil
cdef void restore_subnormals(unsigned mode) noexcept nogil
cdef int multiply_in_blocks(
    const Arithmetic *ops, int m, int n, int k, const View *a, const View *b, const View *c, Workspace work
) except -1 nogil


cdef inline const Arithmetic *arithmetic(bint wide) noexcept nogil:
    return &simd.wide if wide else &simd.narrow


cdef inline int multiply(
    const Arithmetic *ops, int m, int n, int k, const View *a, const View *b, const View *c, Workspace work
) except -1 nogil:
    work.flop += 2.0 * m * n * k
    if m > 144 or k > 144:
        return multiply_in_blocks(ops, m, n, k, a, b, c, work)
    ops.gemm(m, n, k, a, b, NULL, c, False)
    return 0
