/* The kernels that every processor runs, the choice among the tables of kernels, and the mode for subnormal numbers. */
#if defined(__GNUC__) && !defined(SF_SCALAR)
#define W 2
#ifdef __aarch64__
#include <arm_neon.h>
#define SF_NEON 1
#endif
#else
#define W 1
#endif
#define TABLE sf_generic
#define NAME "generic"
#include "table.h"

const Kernels *sf_supported(int n) {
#ifdef SF_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && n-- == 0) return &sf_avx512;
        if (n-- == 0) return &sf_avx2;
    }
#endif
    return n == 0 ? &sf_generic : NULL;
}

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>

unsigned sf_flush_subnormals(void) {
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040); /* flush to zero, and denormals are zero */
    return mode;
}

void sf_restore_subnormals(unsigned mode) { _mm_setcsr(mode); }
#elif defined(__GNUC__) && defined(__aarch64__)
static void set_mode(unsigned long long mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory"); }

unsigned sf_flush_subnormals(void) {
    unsigned long long mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    set_mode(mode | 1 << 24); /* flush to zero, for results and operands alike */
    return (unsigned)mode;
}

void sf_restore_subnormals(unsigned mode) { set_mode(mode); }
#else
unsigned sf_flush_subnormals(void) { return 0; }
void sf_restore_subnormals(unsigned mode) { (void)mode; }
#endif
