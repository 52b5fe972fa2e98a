/* Compiles every kernel for vectors of W doubles, into the table TABLE. */
#include "simd.h"
#include "vector.h"
#include "narrow.h"
#include "wide.h"
#include "recurrence.h"
#include "narrow_recurrence.h"
#include "packed.h"
#include "panels.h"

const Kernels TABLE = {
    NAME,
    {narrow_gemm, narrow_hadamard, narrow_gather, narrow_dot},
    {wide_gemm, wide_hadamard, wide_gather, wide_dot},
    packed_product,
    sixj_block, narrow_sixj_block, clebsch_block,
    panel_product, small_products, listed_products, panel_rungs, panel_scale, panel_dot, add_hadamard,
};
