/* The vector kernels. Each instruction set compiles the same bodies into one table of functions,
 * and kernels.pyx picks a table at import.
 *
 * Sums run in the same order at every vector width, so all tables that fuse multiply and add
 * give the same bits.
 */
#ifndef SPINFOAM_SIMD_H
#define SPINFOAM_SIMD_H

#include <stddef.h>
#include "../doubled.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define SF_X86 1
#endif

#define SF_PAD 8    /* a kernel may touch the columns of a row up to the next multiple of this */
#define SF_LANES 16 /* complex vectors in a panel; a panel row is 16 real parts, then 16 imaginary */
#define SF_ROW (2 * SF_LANES)

/* A matrix. `plane` leads from an entry to its low word, or to its imaginary part. */
typedef struct { double *at; ptrdiff_t row, plane; } View;

/* The twice-spins first, first + 2, ... */
typedef struct { int first, count; } Span;

/* Real matrix operations in one precision. Arguments that may be NULL are marked with "?". */
typedef struct {
    /* c (+)= a (b o b2?), where o is the entrywise product */
    void (*gemm)(int m, int n, int k, const View *a, const View *b, const View *b2, const View *c, int add);
    /* out = x o y?, with each row or each column times its weight */
    void (*hadamard)(int m, int n, const View *x, const View *y, const View *weight, int by_row, const View *out);
    /* The same, on the entries x[rows[2p], columns[2q]] and y[rows[2p+1], columns[2q+1]] */
    void (*gather)(int m, int n, const View *x, const View *y, const int *rows, const int *columns,
                   const View *weight, int by_row, const View *out);
    /* The sum of x o y */
    DD (*dot)(int m, int n, const View *x, const View *y);
} Arithmetic;

/* c[p, t] (+)= scale? * sum over q of a[p, q] b[q, t], for each t in a batch of panel rows. */
typedef struct {
    int m, k, batch, add;
    const double *a;
    ptrdiff_t a_row, a_column, a_imaginary; /* a is real if a_imaginary is 0 */
    const double *b;
    ptrdiff_t b_row, b_batch;
    double *c;
    ptrdiff_t c_row, c_batch;
    const double *scale;
} PanelProduct;

typedef struct {
    const char *name;
    Arithmetic narrow, wide;
    /* Part of U[x, y] = sqrt((x+1)(y+1)) {a b x; c d y}; `all` spans every x. Writes no padding. */
    void (*sixj_block)(int a, int b, int c, int d, Span all, Span rows, Span columns, const View *out, double *work);
    void (*panel_product)(const PanelProduct *p);
    /* out[p] = weight[p] x[p] on panel rows; returns the squared norm of out */
    double (*panel_scale)(int m, const double *weight, const double *x, double *out);
    /* sums (+)= the sum over p of x[p] y[p], lane by lane */
    void (*panel_dot)(int m, const double *x, const double *y, double *sums);
    double (*panel_square)(int m, const double *x);
    /* out += (re + i im) x o y, for real x and y and a complex out */
    void (*add_hadamard)(int m, int n, const View *x, const View *y, double re, double im, const View *out);
} Kernels;

/* Doubles of work space that sixj_block needs for n values of x. */
static inline size_t sixj_work(int n) { return (size_t)(n + 2 * SF_PAD) * (6 + 4 * SF_PAD); }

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
