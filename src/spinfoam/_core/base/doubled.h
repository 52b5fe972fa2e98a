/* Scalar double-double arithmetic (Dekker 1971), and a variant with its own exponent.
 *
 * These identities need every operation rounded once, so the build turns off contraction into
 * fused multiply-adds and never uses -ffast-math.
 */
#ifndef SPINFOAM_DOUBLED_H
#define SPINFOAM_DOUBLED_H

#include <math.h>

/* Whether fma() is one instruction. GCC says so in one way, and Clang in another for each processor. */
#if !defined(SF_FMA) && (defined(__FP_FAST_FMA) || defined(__ARM_FEATURE_FMA) || defined(__FMA__))
#define SF_FMA 1
#endif

#define SF_SPLITTER 134217729.0 /* 2^27 + 1, which splits a double into two halves whose products are exact */

typedef struct { double hi, lo; } DD;          /* hi + lo, about 104 bits */
typedef struct { DD x; long exponent; } Scaled; /* x * 2^exponent */

static inline DD dd(double hi, double lo) { DD r = {hi, lo}; return r; }

/* The exact sum of two doubles, of which `big` has the larger magnitude. */
static inline DD dd_tidy(double big, double small) {
    double s = big + small;
    return dd(s, small - (s - big));
}

/* The exact product of two doubles. */
static inline DD dd_product(double a, double b) {
    double p = a * b;
#ifdef SF_FMA
    return dd(p, fma(a, b, -p));
#else
    double s = SF_SPLITTER * a, a1 = s - (s - a), a2 = a - a1;
    double t = SF_SPLITTER * b, b1 = t - (t - b), b2 = b - b1;
    return dd(p, ((a1 * b1 - p) + a1 * b2 + a2 * b1) + a2 * b2);
#endif
}

static inline DD dd_add(DD a, DD b) {
    double s = a.hi + b.hi, v = s - a.hi;
    return dd_tidy(s, ((a.hi - (s - v)) + (b.hi - v)) + (a.lo + b.lo));
}

static inline DD dd_mul(DD a, DD b) {
    DD p = dd_product(a.hi, b.hi);
    return dd_tidy(p.hi, p.lo + (a.hi * b.lo + a.lo * b.hi));
}

static inline DD dd_times(DD a, double b) {
    DD p = dd_product(a.hi, b);
    return dd_tidy(p.hi, p.lo + a.lo * b);
}

/* Multiplies by a factor that causes no rounding: a sign or a power of two. */
static inline DD dd_shift(DD a, double factor) { return dd(a.hi * factor, a.lo * factor); }

static inline DD dd_div(DD a, DD b) {
    double q = a.hi / b.hi;
    DD p = dd_product(q, b.hi);
    return dd_tidy(q, (((a.hi - p.hi) - p.lo) + (a.lo - q * b.lo)) / b.hi);
}

/* The square root of a number that must be positive. */
static inline DD dd_sqrt(DD a) {
    double r = sqrt(a.hi);
    DD p = dd_product(r, r);
    return dd_tidy(r, (((a.hi - p.hi) - p.lo) + a.lo) / (2 * r));
}

static inline DD dd_inverse_root(double n) { return dd_div(dd(1, 0), dd_sqrt(dd(n, 0))); }

/* Makes the number x * 2^exponent. Its mantissa is kept within 2^±256, so that the product of two mantissas never
 * leaves the range of a double. */
static inline Scaled scaled(DD x, long exponent) {
    Scaled r = {x, exponent};
    double size = fabs(x.hi);
    if (size > 0x1p256 || (size < 0x1p-256 && size > 0)) {
        int shift;
        r.x = dd(frexp(x.hi, &shift), 0);
        r.x.lo = ldexp(x.lo, -shift);
        r.exponent += shift;
    }
    return r;
}

static inline Scaled scaled_mul(Scaled a, Scaled b) { return scaled(dd_mul(a.x, b.x), a.exponent + b.exponent); }
static inline Scaled scaled_div(Scaled a, Scaled b) { return scaled(dd_div(a.x, b.x), a.exponent - b.exponent); }

static inline Scaled scaled_sqrt(Scaled a) {
    long odd = a.exponent & 1;
    return scaled(dd_sqrt(dd_shift(a.x, odd ? 2 : 1)), (a.exponent - odd) / 2);
}

/* Writes the nearest double and returns 1, or returns 0 if that would overflow or lose bits. */
static inline int scaled_fits(Scaled a, double *out) {
    if (a.x.hi != 0 && (a.exponent > 2000 || a.exponent < -2000)) return 0;
    *out = a.x.hi == 0 ? 0.0 : a.exponent ? ldexp(a.x.hi, (int)a.exponent) : a.x.hi;
    return a.x.hi == 0 || (fabs(*out) >= 0x1p-1022 && fabs(*out) < HUGE_VAL);
}

#endif
