/* Small matrix products on parts of larger arrays, whose rows have no padding. Tiles are as in narrow.h.
 *
 * This file is compiled for doubles and for floats, as panel_products.h is.
 */

/* The tile that starts at this row and column. Only `last_width` lanes of its last vector are stored. */
INLINE void OWN(packed_tile)(const int rows, const int vectors, int last_width, const PackedProduct *x, int row,
                             int column) {
    const ptrdiff_t a_row = x->a_row, a_column = x->a_column, b_row = x->b_row, c_row = x->c_row;
    const real *a = (const real *)x->a + row * a_row, *b = (const real *)x->b + column;
    real *c = (real *)x->c + row * c_row + column;
    vec sum[TILE_ROWS][TILE_VECTORS], strip[TILE_VECTORS];
    UNROLL for (int p = 0; p < rows; p++)
        UNROLL for (int v = 0; v < vectors; v++) sum[p][v] = splat(0);
    for (int left = x->depth; left > 0; left--, a += a_column, b += b_row) {
        UNROLL for (int v = 0; v < vectors; v++) strip[v] = load(b + v * REALS);
        UNROLL for (int p = 0; p < rows; p++) {
            vec factor = splat(a[p * a_row]);
            UNROLL for (int v = 0; v < vectors; v++) sum[p][v] = fused(factor, strip[v], sum[p][v]);
        }
    }
    if (x->add) {
        UNROLL for (int p = 0; p < rows; p++)
            UNROLL for (int v = 0; v < vectors; v++) sum[p][v] += load(c + p * c_row + v * REALS);
    }
    UNROLL for (int p = 0; p < rows; p++) {
        UNROLL for (int v = 0; v < vectors - 1; v++) store(c + p * c_row + v * REALS, sum[p][v]);
        store_head(c + p * c_row + (vectors - 1) * REALS, sum[p][vectors - 1], last_width);
    }
}

INLINE void OWN(packed_strip)(const int vectors, const PackedProduct *x, int column) {
    const int last_width = x->columns - column - (vectors - 1) * REALS;
    for (int row = 0, rows; row < x->rows; row += rows) {
        rows = tile_rows(x->rows - row);
#define CALL(R) OWN(packed_tile)(R, vectors, last_width, x, row, column)
        FOR_ROWS(rows, CALL)
#undef CALL
    }
}

#define PACKED_STRIP(NAME, V) \
    static void NAME(const PackedProduct *x, int column) { OWN(packed_strip)(V <= TILE_VECTORS ? V : 1, x, column); }
PACKED_STRIP(OWN(packed1), 1) PACKED_STRIP(OWN(packed2), 2)
PACKED_STRIP(OWN(packed3), 3) PACKED_STRIP(OWN(packed4), 4)
#undef PACKED_STRIP

static void OWN(packed_product)(const PackedProduct *x) {
    static void (*const strips[4])(const PackedProduct *, int) = {
        OWN(packed1), OWN(packed2), OWN(packed3), OWN(packed4)};
    for (int left = (x->columns + REALS - 1) / REALS, column = 0, vectors; left > 0;
         left -= vectors, column += vectors * REALS) {
        vectors = strip_vectors(left);
        strips[vectors - 1](x, column);
    }
}
