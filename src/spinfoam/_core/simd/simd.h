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

/* Row p of c is the sum over q of a[p, q] times row q of b. Strides count doubles. */
typedef struct {
    int m, k;
    const double *a;
    ptrdiff_t a_row, a_column, a_imaginary; /* a is real if a_imaginary is 0 */
    const double *b;
    ptrdiff_t b_row;
    double *c;
    ptrdiff_t c_row;
} PanelProduct;

/* One of many small products that share a PanelProduct's arrays: its shape, the offset of its a, and
 * the first panel rows of its b and c. If it takes a list of terms, b is their number. */
typedef struct { short m, k; int b, c; ptrdiff_t a; } Piece;

/* A piece whose k terms lie anywhere names them in a list: where a's column and b's row start. */
typedef struct { unsigned a, b; } Term;

/* out[a', b'] = weight * sum of minus[a', a] plus[b', b] in[a, b], on panel rows. */
typedef struct {
    View minus, plus;
    int old_minus, old_plus, new_minus, new_plus;
    int in, in_row, out; /* in panel rows; those of out are adjacent */
    double weight[2];
} RungPair;

typedef struct {
    const char *name;
    Arithmetic narrow, wide;
    /* Part of U[x, y] = sqrt((x+1)(y+1)) {a b x; c d y}; `all` spans every x. Writes no padding. */
    void (*sixj_block)(int a, int b, int c, int d, Span all, Span rows, Span columns, const View *out, double *work);
    void (*panel_product)(const PanelProduct *p);
    /* Pieces with adjacent columns of a and rows of b */
    void (*panel_pieces)(const PanelProduct *p, const Piece *pieces, int count);
    /* Pieces with adjacent rows of a and of c, which take their terms in turn; they add to c if `add` */
    void (*panel_terms)(const PanelProduct *p, const Piece *pieces, int count, const Term *terms, int add);
    void (*panel_rungs)(const RungPair *pairs, int count, const double *in, double *half, double *out);
    /* out[p] = weight[p] x[p] on panel rows; `squares` gets the squared norms of x and of out */
    void (*panel_scale)(int m, const double *weight, const double *x, double *out, double *squares);
    /* sums = the sum over p of x[p] y[p], lane by lane; returns the squared norm of y */
    double (*panel_dot)(int m, const double *x, const double *y, double *sums);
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
