/* The vector kernels. Each instruction set compiles the same bodies into one table of functions,
 * and kernels.pyx picks a table at import.
 *
 * Sums run in the same order at every vector width, so all tables that fuse multiply and add
 * give the same bits.
 */
#ifndef SPINFOAM_SIMD_H
#define SPINFOAM_SIMD_H

#include <stddef.h>
#include "../base/doubled.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define SF_X86 1
#endif

#define SF_PAD 8 /* a kernel may touch the columns of a row up to the next multiple of this */

/* A panel is SF_LANES complex vectors side by side. Each of its rows holds one component of all of
 * them: first the real parts, then the imaginary parts. */
#define SF_LANES 16
#define SF_PANEL_ROW (2 * SF_LANES)

/* A matrix whose entry [p, q] is at[p * stride + q]. If its entries take two doubles, as double-double
 * and complex numbers do, the second is `plane` further on; otherwise `plane` is 0. */
typedef struct { double *at; ptrdiff_t stride, plane; } View;

/* The twice-spins first, first + 2, ... */
typedef struct { int first, count; } Span;

/* Real matrix operations in one precision. In their formulas, c[m, n] is a matrix of m rows and n columns,
 * "(+)=" adds if `add` is set and else assigns, and "?" marks an argument that may be NULL. */
typedef struct {
    /* c[m, n] (+)= a[m, k] (b o b2?)[k, n], where o is the entrywise product */
    void (*gemm)(int m, int n, int k, const View *a, const View *b, const View *b2, const View *c, int add);
    /* out[m, n] = x o y?, with each row or each column times its weight */
    void (*hadamard)(int m, int n, const View *x, const View *y, const View *weight, int by_row, const View *out);
    /* `hadamard` on the entries x[rows[2p], columns[2q]] and y[rows[2p+1], columns[2q+1]] */
    void (*gather)(int m, int n, const View *x, const View *y, const int *rows, const int *columns,
                   const View *weight, int by_row, const View *out);
    /* The sum of x o y */
    DD (*dot)(int m, int n, const View *x, const View *y);
} Arithmetic;

/* c[rows, columns] (+)= a[rows, depth] b[depth, columns], all of doubles or all of floats. Strides count numbers.
 * The product writes nothing beyond the last column of c. */
typedef struct {
    int rows, columns, depth;
    const void *a;
    ptrdiff_t a_row, a_column;
    const void *b;
    ptrdiff_t b_row;
    void *c;
    ptrdiff_t c_row;
    int add;
} PackedProduct;

/* Row p of the target panel is the sum over q of matrix[p, q] times row q of the source panel.
 * Strides count numbers. `imaginary` leads from an entry to its imaginary part, and is 0 for a real matrix. */
#define SF_PANEL_PRODUCT(real) \
    struct { \
        int rows, depth; /* how many p, and how many q */ \
        const real *matrix; \
        ptrdiff_t row_stride, column_stride, imaginary; \
        const real *source; \
        ptrdiff_t source_stride; \
        real *target; \
        ptrdiff_t target_stride; \
    }
typedef SF_PANEL_PRODUCT(double) PanelProduct;

/* What many panel products have in common. The three arrays are all of doubles, or all of floats. */
typedef struct {
    const void *matrix, *source;
    void *target;
    ptrdiff_t row_stride, imaginary, target_stride;
} PanelArrays;

/* One of many small products within the same PanelArrays. Its matrix has adjacent columns,
 * and its source rows are adjacent. */
typedef struct {
    short rows, depth;
    int first_source_row, first_target_row;
    ptrdiff_t matrix_offset;
} SmallProduct;

/* A small product whose terms may lie anywhere, and are named in a list of Term. Its matrix has adjacent
 * rows, and its target rows are adjacent. */
typedef struct {
    int rows, term_count;
    int first_target_row;
    ptrdiff_t matrix_offset;
} ListedProduct;

/* One column of a matrix times one source row, by their offsets in numbers. */
typedef struct { unsigned column_offset, source_offset; } Term;

/* A matrix of doubles or of floats, whose columns are adjacent. */
typedef struct { const void *at; ptrdiff_t stride; } Rung;

/* The two rungs of a step, on panel rows:
 * target[a', b'] = weight * sum over a and b of minus[a', a] plus[b', b] source[a, b]. */
typedef struct {
    Rung minus, plus;
    int old_minus, old_plus, new_minus, new_plus; /* how many a, b, a' and b' */
    int first_source_row, source_rows_per_a;
    int first_target_row; /* the target rows are adjacent */
    double weight[2];     /* complex */
} RungPair;

/* The products of a step, in one precision. */
typedef struct {
    void (*small_products)(const PanelArrays *arrays, const SmallProduct *products, int count);
    /* The products take their terms from one list, in turn. They add to the target if `add`. */
    void (*listed_products)(const PanelArrays *arrays, const ListedProduct *products, int count, const Term *terms,
                            int add);
    /* `between` is scratch for the rows [a, b'] of any one pair. */
    void (*panel_rungs)(const RungPair *pairs, int count, const void *source, void *between, void *target);
} StepProducts;

/* A bundle is a few numbers side by side, each of which belongs to its own sum. All are doubles, or all floats, and
 * strides count numbers. */

/* For each k < count: c[k][j][i] (+)= the sum over t of numbers[k][t][j] bundles[k][t][i]. */
typedef struct {
    int count, depth, height, width; /* how many k, t, j and i */
    const void *numbers;
    ptrdiff_t next_numbers, numbers_row;
    const void *bundles;
    ptrdiff_t next_bundles, bundles_row;
    void *c;
    ptrdiff_t next_c, c_row;
    int add;
} BundleScalings;

/* The matrices U[x, y] of {a b x; c d y}, for a bundle of a in steps of two, of which the first `wanted` are needed.
 * The links of their recurrence are products of a factor for (a, b) and one for (c, d). It runs in doubles. */
typedef struct {
    int a, b, c, d, wanted;
    Span all, rows, columns;  /* every x of any lane, and the x and y that are needed */
    double stretch;           /* the recurrence is multiplied by this, which changes its roundings */
    double gain;              /* multiplies the matrices */
    const double *own;        /* for each x of `all`, two bundles: the factor for (a, b), and its inverse or 0 */
    const double *shared;     /* for each x, three numbers: the factor for (c, d), its inverse or 0, 1 / x(x+2) or 0 */
    void *out;                /* the bundles of entries, as [y][x] */
} BundleRungs;

/* The kernels for bundles of one width and one precision. */
typedef struct {
    int lanes;
    void (*scalings)(const BundleScalings *x);
    /* A matrix product in which each entry of the three matrices is a bundle. */
    void (*product)(const PackedProduct *x);
    /* Fills a bundle of 6j matrices. Returns 0 if the range of a double does not suffice. */
    int (*rungs)(const BundleRungs *x, double *work);
} BundleKernels;

/* All the kernels of one instruction set. table.h fills these fields in this order. */
typedef struct {
    const char *name;
    Arithmetic narrow; /* in doubles */
    Arithmetic wide;   /* in double-doubles */
    void (*packed_products[2])(const PackedProduct *x); /* of doubles and of floats */
    /* Part of U[x, y] = sqrt((x+1)(y+1)) {a b x; c d y}; `all` spans every x. Writes no padding. */
    void (*sixj_block)(int a, int b, int c, int d, Span all, Span rows, Span columns, const View *out, double *work);
    /* `sixj_block` in plain doubles, with padding. Returns 0 if their range does not suffice. */
    int (*narrow_sixj_block)(int a, int b, int c, int d, Span all, Span rows, Span columns, const View *out,
                             double *work);
    /* Part of C[p, y] = <a p, b m-p | y m>; `all` spans every p. Writes no padding. */
    void (*clebsch_block)(int a, int b, int m, Span all, Span rows, Span columns, const View *out, double *work);
    StepProducts in_doubles, in_singles;
    /* out = factor x, on m panel rows */
    void (*panel_to_singles)(int m, const double *x, double factor, float *out);
    void (*panel_from_singles)(int m, const float *x, double factor, double *out);
    void (*panel_product)(const PanelProduct *p);
    /* out[p] = weight[p] x[p] on panel rows; `squares` gets the squared norms of x and of out */
    void (*panel_scale)(int m, const double *weight, const double *x, double *out, double *squares);
    /* sums = the sum over p of weight[p] x[p] y[p], lane by lane; `squares` gets the squared norms of x, of x times
     * the weights, and of y */
    void (*panel_dot)(int m, const double *weight, const double *x, const double *y, double *sums, double *squares);
    /* out += (re + i im) x o y, for real x and y and a complex out */
    void (*add_hadamard)(int m, int n, const View *x, const View *y, double re, double im, const View *out);
    /* out = x y, for n complex numbers whose imaginary parts follow their real parts */
    void (*complex_products)(int n, const double *x, const double *y, double *out);
    BundleKernels bundles[2];            /* of doubles and of floats, as wide as a vector but at least 32 bytes */
    const BundleKernels *narrow_bundles; /* of doubles and of floats, 32 bytes wide on every processor */
    /* Part of the unit eigenvectors of a symmetric tridiagonal matrix. They must rise to one peak and then oscillate,
     * and their last entries get the sign `last_sign`. links[r] joins rows r - 1 and r. The eigenvalues are one row in
     * double-double, padded with copies of the last. */
    void (*tridiagonal_block)(const DD *diagonal, const DD *links, const View *eigenvalues, double last_sign, Span all,
                              Span rows, Span columns, const View *out, double *work);
} Kernels;

/* The doubles of `work` that any of the *_block kernels, or the rungs of a bundle, need when `all` has n rows. */
static inline size_t sixj_work(int n) { return (size_t)(n + 2 * SF_PAD) * 12 * SF_PAD; }

extern const Kernels sf_generic;
#ifdef SF_X86
extern const Kernels sf_avx2, sf_avx512;
#endif

/* The n-th best table that this processor runs, or NULL. */
const Kernels *sf_supported(int n);

/* Subnormal numbers cost a hundred cycles each and never matter here. These two turn them into
 * zeros for the calling thread, and put its previous mode back. */
unsigned sf_flush_subnormals(void);
void sf_restore_subnormals(unsigned mode);

#endif
