/* The kernels for x86 processors with AVX-512. */
#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx2,fma")
#endif

#define SF_FMA 1
#define W 8
#define TABLE sf_avx512
#define NAME "avx512"
#include "table.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
