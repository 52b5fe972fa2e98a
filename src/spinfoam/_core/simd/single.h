/* The products of panels, packed matrices and bundles in single precision, and the conversions of a panel. */

static void panel_to_singles(int m, const double *x, double factor, float *out) {
    for (int p = 0; p < m; p++, x += SF_PANEL_ROW, out += SF_PANEL_ROW)
        UNROLL for (int n = 0; n < SF_PANEL_ROW; n += W) {
            const half_vec some = rounded(splat(factor) * load(x + n));
            memcpy(out + n, &some, sizeof some);
        }
}

static void panel_from_singles(int m, const float *x, double factor, double *out) {
    for (int p = 0; p < m; p++, x += SF_PANEL_ROW, out += SF_PANEL_ROW)
        UNROLL for (int n = 0; n < SF_PANEL_ROW; n += W) {
            half_vec some;
            memcpy(&some, x + n, sizeof some);
            store(out + n, splat(factor) * widened(some));
        }
}

/* Compile the three headers again for floats, with other names for all that they define or use. */
#define real float
#define REALS SINGLES
#define OWN(NAME) single_##NAME
#define Product SingleProduct
#define Tile SingleTile
#define tile_width single_tile_width
#define tile_clear single_tile_clear
#define tile_load single_tile_load
#define tile_store single_tile_store
#define tile_term single_tile_term
#define tile_product single_tile_product
#define repeated_product single_repeated_product
#define each_small single_each_small
#define small_products single_small_products
#define tile_terms single_tile_terms
#define each_listed single_each_listed
#define listed_products single_listed_products
#define panel_rungs single_panel_rungs
#define vec single_vec
#define splat single_splat
#define fused single_fused
#define load single_load
#define store single_store
#define store_head single_store_head
#define in_register single_in_register
#include "panel_products.h"
#include "packed.h"
#include "bundles.h"
#undef small_products
#undef listed_products
#undef panel_rungs
