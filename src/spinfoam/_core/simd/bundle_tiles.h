/* The width of a bundle, and the shapes of the tiles in which bundles.h sums them. */

#define BUNDLE_BYTES (W == 8 ? 64 : 32)
#define WIDEST_TILE 3     /* in bundles */
#define TALLEST_TILE 12   /* in rows, for `bundle_scalings` */
#define TALLEST_PRODUCT 6 /* in rows, for `bundle_product` */
#define UNROLL_TILE UNROLL_BY(12)

/* These repeat DO(height, V) for each height of a tile that is V bundles wide. */
#define UP_TO_4(DO, V) DO(1, V) DO(2, V) DO(3, V) DO(4, V)
#define UP_TO_6(DO, V) UP_TO_4(DO, V) DO(5, V) DO(6, V)
#define UP_TO_12(DO, V) UP_TO_6(DO, V) DO(7, V) DO(8, V) DO(9, V) DO(10, V) DO(11, V) DO(12, V)

/* The most rows of a tile that is one, two or three bundles wide. AVX-512 has twice the registers. */
#if W == 8
static const int TILE_HEIGHTS[WIDEST_TILE] = {12, 12, 6};
#define TILES_OF_TWO(DO) UP_TO_12(DO, 2)
#define TILES_OF_THREE(DO) UP_TO_6(DO, 3)
#else
static const int TILE_HEIGHTS[WIDEST_TILE] = {12, 6, 4};
#define TILES_OF_TWO(DO) UP_TO_6(DO, 2)
#define TILES_OF_THREE(DO) UP_TO_4(DO, 3)
#endif
