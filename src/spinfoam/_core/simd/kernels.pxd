from ..base.doubled cimport DD
from ..base.spans cimport Span, View
from ..base.workspace cimport Workspace


# These structs and kernels are described in simd.h.
cdef extern from "simd/simd.h" nogil:
    enum:
        LANES "SF_LANES"
        PANEL_ROW "SF_PANEL_ROW"

    ctypedef struct Arithmetic:
        void (*gemm)(int, int, int, const View *, const View *, const View *, const View *, int) noexcept nogil
        void (*hadamard)(int, int, const View *, const View *, const View *, int, const View *) noexcept nogil
        void (*gather)(
            int, int, const View *, const View *, const int *, const int *, const View *, int, const View *
        ) noexcept nogil
        DD (*dot)(int, int, const View *, const View *) noexcept nogil

    ctypedef struct PackedProduct:
        int rows, columns, depth
        const void *a
        Py_ssize_t a_row, a_column
        const void *b
        Py_ssize_t b_row
        void *c
        Py_ssize_t c_row
        int add

    ctypedef struct PanelProduct:
        int rows, depth
        const double *matrix
        Py_ssize_t row_stride, column_stride, imaginary
        const double *source
        Py_ssize_t source_stride
        double *target
        Py_ssize_t target_stride

    ctypedef struct PanelArrays:
        const void *matrix
        const void *source
        void *target
        Py_ssize_t row_stride, imaginary, target_stride

    ctypedef struct SmallProduct:
        short rows, depth
        int first_source_row, first_target_row
        Py_ssize_t matrix_offset

    ctypedef struct ListedProduct:
        int rows, term_count
        int first_target_row
        Py_ssize_t matrix_offset

    ctypedef struct Term:
        unsigned column_offset, source_offset

    ctypedef struct Rung:
        const void *at
        Py_ssize_t stride

    ctypedef struct RungPair:
        Rung minus, plus
        int old_minus, old_plus, new_minus, new_plus
        int first_source_row, source_rows_per_a
        int first_target_row
        double weight[2]

    ctypedef struct StepProducts:
        void (*small_products)(const PanelArrays *, const SmallProduct *, int) noexcept nogil
        void (*listed_products)(const PanelArrays *, const ListedProduct *, int, const Term *, int) noexcept nogil
        void (*panel_rungs)(const RungPair *, int, const void *, void *, void *) noexcept nogil

    ctypedef struct BundleScalings:
        int count, depth, height, width
        const void *numbers
        Py_ssize_t next_numbers, numbers_row
        const void *bundles
        Py_ssize_t next_bundles, bundles_row
        void *c
        Py_ssize_t next_c, c_row
        int add

    ctypedef struct BundleRungs:
        int a, b, c, d, wanted
        Span all, rows, columns
        double stretch, gain
        const double *own
        const double *shared
        void *out

    ctypedef struct BundleKernels:
        int lanes
        void (*scalings)(const BundleScalings *) noexcept nogil
        void (*product)(const PackedProduct *) noexcept nogil
        int (*rungs)(const BundleRungs *, double *) noexcept nogil

    ctypedef void (*PackedKernel)(const PackedProduct *) noexcept nogil

    ctypedef struct Kernels:
        const char *name
        Arithmetic narrow, wide
        void (*sixj_block)(int, int, int, int, Span, Span, Span, const View *, double *) noexcept nogil
        int (*narrow_sixj_block)(int, int, int, int, Span, Span, Span, const View *, double *) noexcept nogil
        PackedKernel packed_products[2]
        void (*clebsch_block)(int, int, int, Span, Span, Span, const View *, double *) noexcept nogil
        void (*tridiagonal_block)(
            const DD *, const DD *, const View *, double, Span, Span, Span, const View *, double *
        ) noexcept nogil
        void (*panel_product)(const PanelProduct *) noexcept nogil
        StepProducts in_doubles, in_singles
        void (*panel_to_singles)(int, const double *, double, float *) noexcept nogil
        void (*panel_from_singles)(int, const float *, double, double *) noexcept nogil
        void (*panel_scale)(int, const double *, const double *, double *, double *) noexcept nogil
        void (*panel_dot)(int, const double *, const double *, const double *, double *, double *) noexcept nogil
        void (*add_hadamard)(int, int, const View *, const View *, double, double, const View *) noexcept nogil
        void (*complex_products)(int, const double *, const double *, double *) noexcept nogil
        BundleKernels bundles[2]
        const BundleKernels *narrow_bundles

    size_t sixj_work(int n)


cdef enum:
    LARGEST_UNBLOCKED = 144  # rows or terms of a product that needs no blocking for the cache

cdef const Kernels *simd  # the table for this processor

cdef unsigned flush_subnormals() noexcept nogil
cdef void restore_subnormals(unsigned mode) noexcept nogil
cdef int multiply_in_blocks(
    const Arithmetic *ops, int m, int n, int k, const View *a, const View *b, const View *c, Workspace work
) except -1 nogil


cdef inline const Arithmetic *arithmetic(bint wide) noexcept nogil:
    # The matrix operations in double-double if `wide`, and else in doubles.
    return &simd.wide if wide else &simd.narrow


cdef inline int even_share(int n, int most) noexcept nogil:
    # The size of a part, when n is cut into the fewest nearly equal parts that are no larger than `most`.
    cdef int parts = (n + most - 1) // most
    return (n + parts - 1) // parts if n else 1


cdef inline void packed_product_in(bint is_single, PackedProduct product, Workspace work) noexcept nogil:
    # Carry out a product in floats if `is_single`, and else in doubles, and count its operations.
    work.flop += 2.0 * product.rows * product.columns * product.depth
    simd.packed_products[is_single](&product)


cdef inline void packed_product(PackedProduct product, Workspace work) noexcept nogil:
    packed_product_in(False, product, work)


cdef inline int multiply(
    const Arithmetic *ops, int m, int n, int k, const View *a, const View *b, const View *c, Workspace work
) except -1 nogil:
    # The matrix product c = a b, where a has m rows and k columns, and b has n columns.
    work.flop += 2.0 * m * n * k
    if m > LARGEST_UNBLOCKED or k > LARGEST_UNBLOCKED:
        return multiply_in_blocks(ops, m, n, k, a, b, c, work)
    ops.gemm(m, n, k, a, b, NULL, c, False)
    return 0
