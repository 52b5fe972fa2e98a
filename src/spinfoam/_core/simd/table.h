/* Compiles every kernel for vectors of W doubles, into the table TABLE. */
#include "simd.h"
#include "vector.h"
#include "single_vector.h"
#include "narrow.h"
#include "wide.h"
#include "recurrence.h"
#include "narrow_recurrence.h"
#include "bundle_tiles.h"
#include "bundle_recurrence.h"

/* These three are compiled for doubles here, and for floats by single.h. */
#define real double
#define REALS W
#define OWN(NAME) NAME
#include "packed.h"
#include "panels.h"
#include "bundles.h"
#undef real
#undef REALS
#undef OWN

#include "single.h" /* last, since it gives `vec` and its operations another meaning */

const Kernels TABLE = {
    NAME,
    {narrow_gemm, narrow_hadamard, narrow_gather, narrow_dot},
    {wide_gemm, wide_hadamard, wide_gather, wide_dot},
    {packed_product, single_packed_product},
    sixj_block, narrow_sixj_block, clebsch_block,
    {small_products, listed_products, panel_rungs},
    {single_small_products, single_listed_products, single_panel_rungs},
    panel_to_singles, panel_from_singles,
    panel_product, panel_scale, panel_dot, add_hadamard,
    complex_products,
    {
        {BUNDLE_BYTES / 8, bundle_scalings, bundle_product, bundle_rungs},
        {BUNDLE_BYTES / 4, single_bundle_scalings, single_bundle_product, single_bundle_rungs},
    },
#if W == 8
    sf_avx2.bundles,
#else
    TABLE.bundles,
#endif
    tridiagonal_block,
};
