/* Small products on bundles. A tile of them is summed in registers.
 *
 * This file is compiled for doubles and for floats, as panel_products.h is.
 */

#define BUNDLE (BUNDLE_BYTES / (int)sizeof(real)) /* lanes */

/* The tile of every c[k] that starts at row j and bundle i. */
INLINE void OWN(scalings_tile)(const int height, const int width, const BundleScalings *x, int j, int i) {
    const ptrdiff_t numbers_row = x->numbers_row, bundles_row = x->bundles_row, c_row = x->c_row;
    const int depth = x->depth, add = x->add;
    for (int lane = 0; lane < BUNDLE; lane += REALS) {
        const real *numbers = (const real *)x->numbers + j, *bundles = (const real *)x->bundles + i * BUNDLE + lane;
        real *c = (real *)x->c + j * c_row + i * BUNDLE + lane;
        for (int left = x->count; left > 0; left--) {
            const real *number = numbers, *bundle = bundles;
            real *row = c;
            vec sum[TALLEST_TILE][WIDEST_TILE], strip[WIDEST_TILE];
            UNROLL_TILE for (int p = 0; p < height; p++, row += c_row)
                UNROLL for (int v = 0; v < width; v++) sum[p][v] = add ? load(row + v * BUNDLE) : splat(0);
            for (int t = depth; t > 0; t--, number += numbers_row, bundle += bundles_row) {
                UNROLL for (int v = 0; v < width; v++) strip[v] = load(bundle + v * BUNDLE);
                UNROLL_TILE for (int p = 0; p < height; p++) {
                    vec factor = splat(number[p]);
                    UNROLL for (int v = 0; v < width; v++) sum[p][v] = fused(factor, strip[v], sum[p][v]);
                }
            }
            row = c;
            UNROLL_TILE for (int p = 0; p < height; p++, row += c_row)
                UNROLL for (int v = 0; v < width; v++) store(row + v * BUNDLE, sum[p][v]);
            numbers += x->next_numbers;
            bundles += x->next_bundles;
            c += x->next_c;
        }
    }
}

#define SCALINGS(H, V) \
    static void OWN(scalings_##H##_##V)(const BundleScalings *x, int j, int i) { OWN(scalings_tile)(H, V, x, j, i); }
UP_TO_12(SCALINGS, 1) TILES_OF_TWO(SCALINGS) TILES_OF_THREE(SCALINGS)
#undef SCALINGS

static void OWN(bundle_scalings)(const BundleScalings *x) {
#define NAMED(H, V) OWN(scalings_##H##_##V),
    static void (*const tiles[WIDEST_TILE][TALLEST_TILE])(const BundleScalings *, int, int) = {
        {UP_TO_12(NAMED, 1)}, {TILES_OF_TWO(NAMED)}, {TILES_OF_THREE(NAMED)}};
#undef NAMED
    for (int i = 0, width; i < x->width; i += width) {
        width = next_tile(x->width - i, WIDEST_TILE);
        for (int j = 0, height; j < x->height; j += height) {
            height = next_tile(x->height - j, TILE_HEIGHTS[width - 1]);
            tiles[width - 1][height - 1](x, j, i);
        }
    }
}

/* Some rows of a product, along all the columns from `column` to `stop`, which fill tiles of this width. */
INLINE void OWN(product_tiles)(const int height, const int width, const PackedProduct *x, int row, int column,
                               int stop) {
    const ptrdiff_t a_row = x->a_row, a_column = x->a_column, b_row = x->b_row, c_row = x->c_row;
    for (; column < stop; column += width)
        for (int lane = 0; lane < BUNDLE; lane += REALS) {
            const real *a = (const real *)x->a + row * a_row + lane, *b = (const real *)x->b + column * BUNDLE + lane;
            real *c = (real *)x->c + row * c_row + column * BUNDLE + lane;
            vec sum[TALLEST_PRODUCT][WIDEST_TILE], strip[WIDEST_TILE];
            UNROLL for (int p = 0; p < height; p++)
                UNROLL for (int v = 0; v < width; v++) sum[p][v] = x->add ? load(c + p * c_row + v * BUNDLE) : splat(0);
            for (int t = x->depth; t > 0; t--, a += a_column, b += b_row) {
                UNROLL for (int v = 0; v < width; v++) strip[v] = in_register(load(b + v * BUNDLE));
                UNROLL for (int p = 0; p < height; p++) {
                    vec factor = in_register(load(a + p * a_row));
                    UNROLL for (int v = 0; v < width; v++) sum[p][v] = fused(factor, strip[v], sum[p][v]);
                }
            }
            UNROLL for (int p = 0; p < height; p++)
                UNROLL for (int v = 0; v < width; v++) store(c + p * c_row + v * BUNDLE, sum[p][v]);
        }
}

#define PRODUCTS(H, V) \
    static void OWN(products_##H##_##V)(const PackedProduct *x, int row, int column, int stop) { \
        OWN(product_tiles)(H, V, x, row, column, stop); \
    }
UP_TO_6(PRODUCTS, 1) UP_TO_6(PRODUCTS, 2) TILES_OF_THREE(PRODUCTS)
#undef PRODUCTS

/* All the rows of a product, along the columns from `column` to `stop`, in tiles of this width. */
INLINE void OWN(product_strips)(int width, const PackedProduct *x, int column, int stop) {
#define NAMED(H, V) OWN(products_##H##_##V),
    static void (*const tiles[WIDEST_TILE][TALLEST_PRODUCT])(const PackedProduct *, int, int, int) = {
        {UP_TO_6(NAMED, 1)}, {UP_TO_6(NAMED, 2)}, {TILES_OF_THREE(NAMED)}};
#undef NAMED
    for (int row = 0, height; row < x->rows && column < stop; row += height) {
        height = next_tile(x->rows - row, width == WIDEST_TILE ? TILE_HEIGHTS[WIDEST_TILE - 1] : TALLEST_PRODUCT);
        tiles[width - 1][height - 1](x, row, column, stop);
    }
}

/* The columns go in threes, and then in one or two pairs, so that no tile is one bundle wide unless the matrix is. */
static void OWN(bundle_product)(const PackedProduct *x) {
    const int pairs = x->columns == 1 ? 0 : (3 - x->columns % 3) % 3, triples = (x->columns - 2 * pairs) / 3;
    OWN(product_strips)(3, x, 0, 3 * triples);
    OWN(product_strips)(x->columns == 1 ? 1 : 2, x, 3 * triples, x->columns);
}

#undef BUNDLE
