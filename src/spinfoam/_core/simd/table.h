/* Compiles every kernel for vectors of W doubles, into the table TABLE. */
#include "simd.h"
#include "vector.h"
#include "narrow.h"
#include "wide.h"
#include "recurrence.h"
#include "narrow_recurrence.h"
#include "packed.h"
#include "panels.h"
#if W <= SF_QUAD
#include "quads.h"
#include "quad_recurrence.h"
#else /* a quad is half a vector, so the narrower kernels serve */
static void quad_scalings(const QuadScalings *x) { sf_avx2.quad_scalings(x); }
static void quad_product(const QuadProduct *x) { sf_avx2.quad_product(x); }
static int quad_rungs(const QuadRungs *x, double *work) { return sf_avx2.quad_rungs(x, work); }
#endif
#include "single.h" /* last, since it gives `vec` and its operations another meaning */

const Kernels TABLE = {
    NAME,
    {narrow_gemm, narrow_hadamard, narrow_gather, narrow_dot},
    {wide_gemm, wide_hadamard, wide_gather, wide_dot},
    packed_product,
    sixj_block, narrow_sixj_block, clebsch_block,
    {small_products, listed_products, panel_rungs},
    {single_small_products, single_listed_products, single_panel_rungs},
    panel_to_singles, panel_from_singles,
    panel_product, panel_scale, panel_dot, add_hadamard,
    quad_scalings, quad_product, quad_rungs,
};
