/* Small products on quads. A tile of up to twelve vectors is summed in registers. */

#define QUAD_TILE 12
#define UNROLL_TILE UNROLL_BY(12)

/* The size of the next tile along an axis. The last two share what is left, since a thin tile wastes the pipeline. */
INLINE int next_tile(int left, int most) { return left <= most ? left : left < 2 * most ? (left + 1) / 2 : most; }

INLINE void scalings_tile(const int height, const int width, const QuadScalings *x, int j, int i) {
    const ptrdiff_t numbers_row = x->numbers_row, quads_row = x->quads_row, c_row = x->c_row;
    const int depth = x->depth, add = x->add;
    for (int lane = 0; lane < SF_QUAD; lane += W) {
        const double *numbers = x->numbers + j, *quads = x->quads + i * SF_QUAD + lane;
        double *c = x->c + j * c_row + i * SF_QUAD + lane;
        for (int left = x->count; left > 0; left--, numbers += x->next_numbers, quads += x->next_quads, c += x->next_c) {
            const double *number = numbers, *quad = quads;
            double *row = c;
            vec sum[QUAD_TILE][3], strip[3];
            UNROLL_TILE for (int p = 0; p < height; p++, row += c_row)
                UNROLL for (int v = 0; v < width; v++) sum[p][v] = add ? load(row + v * SF_QUAD) : splat(0);
            for (int t = depth; t > 0; t--, number += numbers_row, quad += quads_row) {
                UNROLL for (int v = 0; v < width; v++) strip[v] = load(quad + v * SF_QUAD);
                UNROLL_TILE for (int p = 0; p < height; p++) {
                    vec factor = splat(number[p]);
                    UNROLL for (int v = 0; v < width; v++) sum[p][v] = fused(factor, strip[v], sum[p][v]);
                }
            }
            row = c;
            UNROLL_TILE for (int p = 0; p < height; p++, row += c_row)
                UNROLL for (int v = 0; v < width; v++) store(row + v * SF_QUAD, sum[p][v]);
        }
    }
}

#define SCALINGS(H, V) \
    static void scalings_##H##_##V(const QuadScalings *x, int j, int i) { scalings_tile(H, V, x, j, i); }
#define UP_TO_4(DO, V) DO(1, V) DO(2, V) DO(3, V) DO(4, V)
#define UP_TO_6(DO, V) UP_TO_4(DO, V) DO(5, V) DO(6, V)
#define UP_TO_12(DO, V) UP_TO_6(DO, V) DO(7, V) DO(8, V) DO(9, V) DO(10, V) DO(11, V) DO(12, V)
UP_TO_12(SCALINGS, 1) UP_TO_6(SCALINGS, 2) UP_TO_4(SCALINGS, 3)

static void quad_scalings(const QuadScalings *x) {
#define NAMED(H, V) scalings_##H##_##V,
    static void (*const tiles[3][QUAD_TILE])(const QuadScalings *, int, int) = {
        {UP_TO_12(NAMED, 1)}, {UP_TO_6(NAMED, 2)}, {UP_TO_4(NAMED, 3)}};
#undef NAMED
    static const int heights[3] = {12, 6, 4};
    for (int i = 0, width; i < x->width; i += width) {
        width = next_tile(x->width - i, 3);
        for (int j = 0, height; j < x->height; j += height) {
            height = next_tile(x->height - j, heights[width - 1]);
            tiles[width - 1][height - 1](x, j, i);
        }
    }
}

/* Its rows come in tiles, which go along all the columns from `column` on that fill such a tile. */
INLINE void product_tiles(const int height, const int width, const QuadProduct *x, int row, int column, int stop) {
    const ptrdiff_t a_row = x->a_row, a_column = x->a_column, b_row = x->b_row, c_row = x->c_row;
    for (; column < stop; column += width)
        for (int lane = 0; lane < SF_QUAD; lane += W) {
            const double *a = x->a + row * a_row + lane, *b = x->b + column * SF_QUAD + lane;
            double *c = x->c + row * c_row + column * SF_QUAD + lane;
            vec sum[6][3], strip[3];
            UNROLL for (int p = 0; p < height; p++)
                UNROLL for (int v = 0; v < width; v++) sum[p][v] = x->add ? load(c + p * c_row + v * SF_QUAD) : splat(0);
            for (int t = x->depth; t > 0; t--, a += a_column, b += b_row) {
                UNROLL for (int v = 0; v < width; v++) strip[v] = in_register(load(b + v * SF_QUAD));
                UNROLL for (int p = 0; p < height; p++) {
                    vec factor = in_register(load(a + p * a_row));
                    UNROLL for (int v = 0; v < width; v++) sum[p][v] = fused(factor, strip[v], sum[p][v]);
                }
            }
            UNROLL for (int p = 0; p < height; p++)
                UNROLL for (int v = 0; v < width; v++) store(c + p * c_row + v * SF_QUAD, sum[p][v]);
        }
}

#define PRODUCTS(H, V) \
    static void products_##H##_##V(const QuadProduct *x, int row, int column, int stop) { \
        product_tiles(H, V, x, row, column, stop); \
    }
UP_TO_6(PRODUCTS, 1) UP_TO_6(PRODUCTS, 2) UP_TO_4(PRODUCTS, 3)

INLINE void product_strips(int width, const QuadProduct *x, int column, int stop) {
#define NAMED(H, V) products_##H##_##V,
    static void (*const tiles[3][6])(const QuadProduct *, int, int, int) = {
        {UP_TO_6(NAMED, 1)}, {UP_TO_6(NAMED, 2)}, {UP_TO_4(NAMED, 3)}};
#undef NAMED
    for (int row = 0, height; row < x->rows && column < stop; row += height) {
        height = next_tile(x->rows - row, width == 3 ? 4 : 6);
        tiles[width - 1][height - 1](x, row, column, stop);
    }
}

static void quad_product(const QuadProduct *x) {
    const int pairs = x->columns == 1 ? 0 : (3 - x->columns % 3) % 3, triples = (x->columns - 2 * pairs) / 3;
    product_strips(3, x, 0, 3 * triples);
    product_strips(x->columns == 1 ? 1 : 2, x, 3 * triples, x->columns);
}
