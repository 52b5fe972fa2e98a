/* A vector of SINGLES floats, and half of one, which has as many numbers as a vector of doubles. */

#if W > 1
#define SINGLES (2 * W)
typedef float single_vec __attribute__((vector_size(8 * W)));
typedef float half_vec __attribute__((vector_size(4 * W)));
INLINE single_vec single_splat(float x) { return x - (single_vec){0}; }
INLINE half_vec rounded(vec v) { return __builtin_convertvector(v, half_vec); }
#else
#define SINGLES 1
typedef float single_vec, half_vec;
INLINE single_vec single_splat(float x) { return x; }
INLINE half_vec rounded(vec v) { return (float)v; }
#endif

#if W == 8
INLINE single_vec single_fused(single_vec a, single_vec b, single_vec c) { return _mm512_fmadd_ps(a, b, c); }
INLINE vec widened(half_vec v) { return _mm512_cvtps_pd(v); }
#elif W == 4
INLINE single_vec single_fused(single_vec a, single_vec b, single_vec c) { return _mm256_fmadd_ps(a, b, c); }
INLINE vec widened(half_vec v) { return _mm256_cvtps_pd(v); }
#elif defined(SF_NEON)
INLINE single_vec single_fused(single_vec a, single_vec b, single_vec c) { return vfmaq_f32(c, a, b); }
INLINE vec widened(half_vec v) { return vcvt_f64_f32(v); }
#elif W == 2
INLINE single_vec single_fused(single_vec a, single_vec b, single_vec c) {
#ifdef SF_FMA
    return (single_vec){fmaf(a[0], b[0], c[0]), fmaf(a[1], b[1], c[1]),
                        fmaf(a[2], b[2], c[2]), fmaf(a[3], b[3], c[3])};
#else
    return a * b + c;
#endif
}
INLINE vec widened(half_vec v) { return __builtin_convertvector(v, vec); }
#else
INLINE single_vec single_fused(single_vec a, single_vec b, single_vec c) { return a * b + c; }
INLINE vec widened(half_vec v) { return v; }
#endif

INLINE single_vec single_load(const float *p) { single_vec v; memcpy(&v, p, sizeof v); return v; }
INLINE void single_store(float *p, single_vec v) { memcpy(p, &v, sizeof v); }

INLINE single_vec single_in_register(single_vec v) {
#if W >= 4
    return (single_vec)in_register((vec)v);
#else
    return v;
#endif
}

INLINE void single_store_head(float *p, single_vec v, int n) {
    if (n >= SINGLES) single_store(p, v);
#if W == 8
    else _mm512_mask_storeu_ps(p, (__mmask16)((1 << n) - 1), v);
#elif W == 4
    else _mm256_maskstore_ps(p, (__m256i)((single_vec){0, 1, 2, 3, 4, 5, 6, 7} < single_splat(n)), v);
#else
    else memcpy(p, &v, n * sizeof *p);
#endif
}
