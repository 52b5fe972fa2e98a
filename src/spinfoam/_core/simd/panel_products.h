/* Products of small matrices with panels. This file is compiled twice: for doubles, and by single.h for floats.
 *
 * The includer defines `real`, and `vec` with its operations. REALS is how many numbers a vector holds.
 */

#define VECTORS (SF_LANES / REALS) /* the vectors of real parts in a panel row; the imaginary parts have as many */
#define HALF (TILE_VECTORS / 2) /* the vectors of real parts in one row of a tile that has TILE_ROWS rows */

/* Loops over the vectors v and rows r of a tile, and over the first lane of each tile. Both use the local `width`. */
#define EACH(rows) UNROLL for (int v = 0; v < width; v++) UNROLL for (int r = 0; r < rows; r++)
#define EACH_LANE for (int lane = 0; lane < SF_LANES; lane += width * REALS)

typedef SF_PANEL_PRODUCT(real) Product;

/* Up to TILE_ROWS panel rows, or some of their lanes, in registers. */
typedef struct { vec re[TILE_ROWS][VECTORS], im[TILE_ROWS][VECTORS]; } Tile;

/* The width of a tile, in vectors of real parts.
 * A tile of few rows takes more lanes, so that it has enough sums to fill the pipeline. */
INLINE int tile_width(const int rows, const int is_complex) {
    const int width = HALF * (rows == 1 ? 4 : rows <= 3 - is_complex ? 2 : 1);
    return width < VECTORS ? width : VECTORS;
}

INLINE void tile_clear(const int rows, const int width, Tile *t) { EACH(rows) t->re[r][v] = t->im[r][v] = splat(0); }

INLINE void tile_load(const int rows, const int width, Tile *t, const real *c, ptrdiff_t c_row) {
    EACH(rows) {
        t->re[r][v] = load(c + r * c_row + v * REALS);
        t->im[r][v] = load(c + r * c_row + SF_LANES + v * REALS);
    }
}

INLINE void tile_store(const int rows, const int width, const Tile *t, real *c, ptrdiff_t c_row) {
    EACH(rows) {
        store(c + r * c_row + v * REALS, t->re[r][v]);
        store(c + r * c_row + SF_LANES + v * REALS, t->im[r][v]);
    }
}

/* Adds to a tile one column of a matrix times one panel row. */
INLINE void tile_term(const int rows, const int width, const int is_complex, Tile *t, const real *column,
                      ptrdiff_t row_stride, ptrdiff_t imaginary, const real *source) {
    if (!is_complex && width > HALF) { /* the column stays in registers, and the row passes by */
        EACH(rows) t->re[r][v] = fused(splat(column[r * row_stride]), load(source + v * REALS), t->re[r][v]);
        EACH(rows) t->im[r][v] = fused(splat(column[r * row_stride]), load(source + SF_LANES + v * REALS), t->im[r][v]);
        return;
    }
    EACH(rows) {
        const vec re = load(source + v * REALS), im = load(source + SF_LANES + v * REALS);
        t->re[r][v] = fused(splat(column[r * row_stride]), re, t->re[r][v]);
        t->im[r][v] = fused(splat(column[r * row_stride]), im, t->im[r][v]);
        if (is_complex) {
            t->re[r][v] = fused(-splat(column[r * row_stride + imaginary]), im, t->re[r][v]);
            t->im[r][v] = fused(splat(column[r * row_stride + imaginary]), re, t->im[r][v]);
        }
    }
}

/* The first `rows` rows of a product, times a complex weight if there is one. */
INLINE void tile_product(const int rows, const int is_complex, Product p, const real *weight) {
    const int width = tile_width(rows, is_complex);
    EACH_LANE {
        Tile t;
        tile_clear(rows, width, &t);
        for (int q = 0; q < p.depth; q++)
            tile_term(rows, width, is_complex, &t, p.matrix + q * p.column_stride, p.row_stride, p.imaginary,
                      p.source + q * p.source_stride + lane);
        if (weight) EACH(rows) {
            vec turned = splat(weight[1]) * t.re[r][v];
            t.re[r][v] = fused(-splat(weight[1]), t.im[r][v], splat(weight[0]) * t.re[r][v]);
            t.im[r][v] = fused(splat(weight[0]), t.im[r][v], turned);
        }
        tile_store(rows, width, &t, p.target + lane, p.target_stride);
    }
}

/* `count` products with one matrix. From one to the next, the source and the target move by the given steps. */
INLINE void repeated_product(const int is_complex, Product p, int count, ptrdiff_t source_step,
                             ptrdiff_t target_step, const real *weight) {
    while (p.rows > 0) {
        const int rows = panel_tile_rows(p.rows, is_complex);
        Product one = p;
#define CALL(R) \
    for (int n = 0; n < count; n++, one.source += source_step, one.target += target_step) \
        tile_product(R, is_complex, one, weight)
        FOR_ROWS(rows, CALL)
#undef CALL
        p.rows -= rows;
        p.matrix += rows * p.row_stride;
        p.target += rows * p.target_stride;
    }
}

INLINE void each_small(const int is_complex, PanelArrays arrays, const SmallProduct *small, int count) {
    for (; count > 0; count--, small++) {
        const Product one = {
            .rows = small->rows, .depth = small->depth,
            .matrix = (const real *)arrays.matrix + small->matrix_offset,
            .row_stride = arrays.row_stride, .column_stride = 1, .imaginary = arrays.imaginary,
            .source = (const real *)arrays.source + (ptrdiff_t)small->first_source_row * SF_PANEL_ROW,
            .source_stride = SF_PANEL_ROW,
            .target = (real *)arrays.target + (ptrdiff_t)small->first_target_row * SF_PANEL_ROW,
            .target_stride = arrays.target_stride,
        };
        repeated_product(is_complex, one, 1, 0, 0, NULL);
    }
}

static void small_products(const PanelArrays *arrays, const SmallProduct *products, int count) {
    if (arrays->imaginary) each_small(1, *arrays, products, count);
    else each_small(0, *arrays, products, count);
}

/* The sum of some listed terms, on `rows` rows of the target. */
INLINE void tile_terms(const int rows, const int is_complex, const PanelArrays *arrays, const real *matrix,
                       const Term *terms, int term_count, real *target, int add) {
    const int width = tile_width(rows, is_complex);
    EACH_LANE {
        Tile t;
        if (add) tile_load(rows, width, &t, target + lane, SF_PANEL_ROW);
        else tile_clear(rows, width, &t);
        for (int q = 0; q < term_count; q++)
            tile_term(rows, width, is_complex, &t, matrix + terms[q].column_offset, 1, arrays->imaginary,
                      (const real *)arrays->source + terms[q].source_offset + lane);
        tile_store(rows, width, &t, target + lane, SF_PANEL_ROW);
    }
}

INLINE void each_listed(const int is_complex, PanelArrays arrays, const ListedProduct *listed, int count,
                        const Term *terms, int add) {
    for (; count > 0; count--, terms += listed->term_count, listed++)
        for (int first = 0, rows; first < listed->rows; first += rows) {
            const real *matrix = (const real *)arrays.matrix + listed->matrix_offset + first;
            real *target = (real *)arrays.target + ((ptrdiff_t)listed->first_target_row + first) * SF_PANEL_ROW;
            rows = panel_tile_rows(listed->rows - first, is_complex);
#define CALL(R) tile_terms(R, is_complex, &arrays, matrix, terms, listed->term_count, target, add)
            FOR_ROWS(rows, CALL)
#undef CALL
        }
}

static void listed_products(const PanelArrays *arrays, const ListedProduct *products, int count, const Term *terms,
                            int add) {
    if (arrays->imaginary) each_listed(1, *arrays, products, count, terms, add);
    else each_listed(0, *arrays, products, count, terms, add);
}

static void panel_rungs(const RungPair *pair, int count, const void *source, void *between, void *target) {
    for (; count > 0; count--, pair++) {
        const ptrdiff_t per_a = (ptrdiff_t)pair->new_plus * SF_PANEL_ROW; /* in `between` and in the target */
        const real weight[2] = {(real)pair->weight[0], (real)pair->weight[1]};
        const Product plus = {
            .rows = pair->new_plus, .depth = pair->old_plus,
            .matrix = pair->plus.at, .row_stride = pair->plus.stride, .column_stride = 1,
            .source = (const real *)source + (ptrdiff_t)pair->first_source_row * SF_PANEL_ROW,
            .source_stride = SF_PANEL_ROW,
            .target = between, .target_stride = SF_PANEL_ROW,
        };
        const Product minus = {
            .rows = pair->new_minus, .depth = pair->old_minus,
            .matrix = pair->minus.at, .row_stride = pair->minus.stride, .column_stride = 1,
            .source = plus.matrix ? (const real *)between : plus.source, .source_stride = per_a,
            .target = (real *)target + (ptrdiff_t)pair->first_target_row * SF_PANEL_ROW, .target_stride = per_a,
        };
        if (plus.matrix) /* a model with no plus ladder has one b */
            repeated_product(0, plus, pair->old_minus, (ptrdiff_t)pair->source_rows_per_a * SF_PANEL_ROW, per_a, NULL);
        repeated_product(0, minus, pair->new_plus, SF_PANEL_ROW, SF_PANEL_ROW, weight);
    }
}
