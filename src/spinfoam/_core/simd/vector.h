/* A vector of W doubles, and double-double arithmetic on such vectors.
 *
 * splat(x) has x in every lane, and fused(a, b, c) is a b + c. A mask has all the bits of a lane set where a comparison
 * holds. In those lanes choose(m, a, b) and only(m, a) take a; in the others they take b and zero.
 */
#include <string.h>

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define PRAGMA(TEXT) _Pragma(#TEXT)
#define UNROLL_BY(N) PRAGMA(GCC unroll N)
#else
#define INLINE static __forceinline
#define UNROLL_BY(N)
#endif
#define UNROLL UNROLL_BY(8)

#if W > 1
typedef double vec __attribute__((vector_size(8 * W)));
typedef long long mask __attribute__((vector_size(8 * W)));
INLINE vec splat(double x) { return x - (vec){0}; }
INLINE mask less(vec a, vec b) { return (mask)(a < b); }
INLINE vec choose(mask m, vec a, vec b) { return (vec)((m & (mask)a) | (~m & (mask)b)); }
INLINE vec only(mask m, vec a) { return (vec)(m & (mask)a); }
INLINE vec magnitude(vec a) { return (vec)((mask)a & ~(mask)splat(-0.0)); }
#else
typedef double vec;
typedef int mask;
INLINE vec splat(double x) { return x; }
INLINE mask less(vec a, vec b) { return -(a < b); }
INLINE vec choose(mask m, vec a, vec b) { return m ? a : b; }
INLINE vec only(mask m, vec a) { return m ? a : 0; }
INLINE vec magnitude(vec a) { return fabs(a); }
#endif

#if W == 8
INLINE vec fused(vec a, vec b, vec c) { return _mm512_fmadd_pd(a, b, c); }
INLINE vec root(vec a) { return _mm512_sqrt_pd(a); }
INLINE int any(mask m) { return _mm512_test_epi64_mask((__m512i)m, (__m512i)m); }
#elif W == 4
INLINE vec fused(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
INLINE vec root(vec a) { return _mm256_sqrt_pd(a); }
INLINE int any(mask m) { return _mm256_movemask_pd((__m256d)m); }
#elif defined(SF_NEON)
INLINE vec fused(vec a, vec b, vec c) { return vfmaq_f64(c, a, b); }
INLINE vec root(vec a) { return vsqrtq_f64(a); }
INLINE int any(mask m) { return (m[0] | m[1]) != 0; }
#elif W == 2
#ifdef SF_FMA
INLINE vec fused(vec a, vec b, vec c) { return (vec){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])}; }
#else
INLINE vec fused(vec a, vec b, vec c) { return a * b + c; }
#endif
INLINE vec root(vec a) { return (vec){sqrt(a[0]), sqrt(a[1])}; }
INLINE int any(mask m) { return (m[0] | m[1]) != 0; }
#else
INLINE vec fused(vec a, vec b, vec c) { return a * b + c; }
INLINE vec root(vec a) { return sqrt(a); }
INLINE int any(mask m) { return m; }
#endif

INLINE vec load(const double *p) { vec v; memcpy(&v, p, sizeof v); return v; }
INLINE void store(double *p, vec v) { memcpy(p, &v, sizeof v); }

/* Keeps the compiler from loading a vector again for each of its uses. */
INLINE vec in_register(vec v) {
#if W == 4
    __asm__("" : "+x"(v));
#elif W == 8
    __asm__("" : "+v"(v));
#endif
    return v;
}

/* Stores only the first n lanes. */
INLINE void store_head(double *p, vec v, int n) {
    if (n >= W) store(p, v);
#if W == 8
    else _mm512_mask_storeu_pd(p, (__mmask8)((1 << n) - 1), v);
#elif W == 4
    else _mm256_maskstore_pd(p, (__m256i)less((vec){0, 1, 2, 3}, splat(n)), v);
#else
    else memcpy(p, &v, n * sizeof *p);
#endif
}

/* The vector first, first + 1, ... */
INLINE vec count_from(double first) {
    static const double steps[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return load(steps) + splat(first);
}

/* Keeps the first n lanes, and makes the others zero, whatever they held. */
INLINE vec head(vec v, int n) { return choose(less(count_from(0), splat(n)), v, splat(0)); }

/* A sum keeps SF_PAD running totals at every vector width, in TOTALS vectors. `total` adds them in a fixed order. */
#define TOTALS (SF_PAD / W)
INLINE double total(const vec *v) {
    double s[SF_PAD];
    memcpy(s, v, sizeof s);
    return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
}

/* A vector of double-doubles. The functions whose names end in 2 act on it, much as those of doubled.h do on a DD. */
typedef struct { vec hi, lo; } vdd;

INLINE vdd pair(vec hi, vec lo) { vdd r = {hi, lo}; return r; }
INLINE vdd whole(vec hi) { return pair(hi, splat(0)); }
INLINE vdd load2(const double *p, ptrdiff_t plane) { return pair(load(p), load(p + plane)); }
INLINE vdd splat2(const double *p, ptrdiff_t plane) { return pair(splat(*p), splat(p[plane])); }
INLINE void store2(double *p, ptrdiff_t plane, vdd v) { store(p, v.hi); store(p + plane, v.lo); }
INLINE vdd choose2(mask m, vdd a, vdd b) { return pair(choose(m, a.hi, b.hi), choose(m, a.lo, b.lo)); }
INLINE vdd negate2(vdd a) { return pair(-a.hi, -a.lo); }
INLINE vdd tidy2(vec big, vec small) { vec s = big + small; return pair(s, small - (s - big)); }

INLINE vdd product2(vec a, vec b) {
    vec p = a * b;
#ifdef SF_FMA
    return pair(p, fused(a, b, -p));
#else
    vec s = splat(SF_SPLITTER) * a, a1 = s - (s - a), a2 = a - a1;
    vec t = splat(SF_SPLITTER) * b, b1 = t - (t - b), b2 = b - b1;
    return pair(p, ((a1 * b1 - p) + a1 * b2 + a2 * b1) + a2 * b2);
#endif
}

/* The low word of a product may exceed half a unit of the high one; add2 and tidy2 mend that. */
INLINE vdd mul2(vdd a, vdd b) {
    vdd p = product2(a.hi, b.hi);
    return pair(p.hi, fused(a.lo, b.hi, fused(a.hi, b.lo, p.lo)));
}

INLINE vdd add2(vdd a, vdd b) {
    vec s = a.hi + b.hi, v = s - a.hi;
    return tidy2(s, ((a.hi - (s - v)) + (b.hi - v)) + (a.lo + b.lo));
}

INLINE vdd div2(vdd a, vdd b) {
    vec inverse = splat(1) / b.hi, q = a.hi * inverse;
    vdd p = product2(q, b.hi);
    return tidy2(q, (((a.hi - p.hi) - p.lo) + (a.lo - q * b.lo)) * inverse);
}

INLINE vdd root2(vdd a) {
    vec r = root(a.hi);
    vdd p = product2(r, r);
    return tidy2(r, (((a.hi - p.hi) - p.lo) + a.lo) / (r + r));
}
