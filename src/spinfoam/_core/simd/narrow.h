/* Real matrix operations in double precision, which is called "narrow" beside double-double's "wide".
 *
 * A tile is the part of a product that is summed in registers, and a strip is a column of tiles.
 */

#define TILE_ROWS 6
#if W == 8 || defined(SF_NEON) /* these have 32 registers, and the others 16 */
#define TILE_VECTORS 4
#else
#define TILE_VECTORS 2
#endif

/* One tile of c (+)= a b. If `is_paired`, each entry of b is first multiplied by that of b2. */
INLINE void gemm_tile(const int rows, const int vectors, const int is_paired, int k, const double *a, ptrdiff_t a_row,
                      const double *b, ptrdiff_t b_row, const double *b2, ptrdiff_t b2_row,
                      double *c, ptrdiff_t c_row, int add) {
    vec sum[TILE_ROWS][TILE_VECTORS], x[TILE_VECTORS];
    UNROLL for (int p = 0; p < rows; p++)
        UNROLL for (int v = 0; v < vectors; v++) sum[p][v] = add ? load(c + p * c_row + v * W) : splat(0);
    for (int q = 0; q < k; q++) {
        UNROLL for (int v = 0; v < vectors; v++) {
            x[v] = load(b + q * b_row + v * W);
            if (is_paired) x[v] *= load(b2 + q * b2_row + v * W);
        }
        UNROLL for (int p = 0; p < rows; p++) {
            vec factor = splat(a[p * a_row + q]);
            UNROLL for (int v = 0; v < vectors; v++) sum[p][v] = fused(factor, x[v], sum[p][v]);
        }
    }
    UNROLL for (int p = 0; p < rows; p++)
        UNROLL for (int v = 0; v < vectors; v++) store(c + p * c_row + v * W, sum[p][v]);
}

/* The size of the next tile on an axis. The last two tiles share what is left, since a thin one wastes the pipeline. */
INLINE int next_tile(int left, int most) { return left <= most ? left : left < 2 * most ? (left + 1) / 2 : most; }

/* The rows of the next tile of a matrix product. The last two tiles share them if the last would have under four. */
INLINE int tile_rows(int left) { return left <= TILE_ROWS ? left : left < TILE_ROWS + 4 ? left / 2 : TILE_ROWS; }

/* The rows of the next tile of a product with a panel.
 * NEON takes no factor from memory, which leaves room for fewer rows. */
INLINE int panel_tile_rows(int left, const int is_complex) {
#ifdef SF_NEON
    return next_tile(left, is_complex ? 4 : 5);
#else
    return tile_rows(left);
#endif
}

/* The width of the next strip, when the columns that remain fill `left` vectors. */
INLINE int strip_vectors(int left) {
    return left <= TILE_VECTORS ? left : left == TILE_VECTORS + 1 ? TILE_VECTORS - 1 : TILE_VECTORS;
}

/* Calls CALL with the number of rows as a constant, so that the compiler can unroll a tile's loops. */
#define FOR_ROWS(rows, CALL) \
    switch (rows) { \
    case 1: CALL(1); break; \
    case 2: CALL(2); break; \
    case 3: CALL(3); break; \
    case 4: CALL(4); break; \
    case 5: CALL(5); break; \
    default: CALL(6); \
    }

INLINE void gemm_strip(const int vectors, const int is_paired, int m, int k, int column,
                       const View *a, const View *b, const View *b2, const View *c, int add) {
    for (int p = 0, rows; p < m; p += rows) {
        rows = tile_rows(m - p);
#define CALL(R) gemm_tile(R, vectors, is_paired, k, a->at + p * a->stride, a->stride, b->at + column, b->stride, \
                          is_paired ? b2->at + column : NULL, is_paired ? b2->stride : 0, \
                          c->at + p * c->stride + column, c->stride, add)
        FOR_ROWS(rows, CALL)
#undef CALL
    }
}

/* Defines the function for strips that are V vectors wide. Those wider than TILE_VECTORS are never called. */
#define STRIP(NAME, V, IS_PAIRED) \
    static void NAME(int m, int k, int column, const View *a, const View *b, const View *b2, const View *c, int add) { \
        gemm_strip(V <= TILE_VECTORS ? V : 1, IS_PAIRED, m, k, column, a, b, b2, c, add); \
    }
STRIP(strip1, 1, 0) STRIP(strip2, 2, 0) STRIP(strip3, 3, 0) STRIP(strip4, 4, 0)
STRIP(paired1, 1, 1) STRIP(paired2, 2, 1) STRIP(paired3, 3, 1) STRIP(paired4, 4, 1)

static void narrow_gemm(int m, int n, int k, const View *a, const View *b, const View *b2, const View *c, int add) {
    static void (*const strips[2][4])(int, int, int, const View *, const View *, const View *, const View *, int) = {
        {strip1, strip2, strip3, strip4}, {paired1, paired2, paired3, paired4}};
    for (int left = (n + W - 1) / W, column = 0, vectors; left > 0; left -= vectors, column += vectors * W) {
        vectors = strip_vectors(left);
        strips[b2 != NULL][vectors - 1](m, k, column, a, b, b2, c, add);
    }
}

/* out = x times the weights w, and times y if `is_paired`. */
INLINE void hadamard_rows(const int is_paired, const int by_row, int m, int n, View x, View y, const double *w,
                          View out) {
    for (int p = 0; p < m; p++, x.at += x.stride, y.at += y.stride, out.at += out.stride) {
        const vec factor = splat(by_row ? w[p] : 0);
        int q = 0;
        do {
            vec entry = load(x.at + q) * (by_row ? factor : load(w + q));
            store(out.at + q, is_paired ? entry * load(y.at + q) : entry);
        } while ((q += W) < n);
    }
}

static void narrow_hadamard(int m, int n, const View *x, const View *y, const View *weight, int by_row,
                            const View *out) {
    if (y && by_row) hadamard_rows(1, 1, m, n, *x, *y, weight->at, *out);
    else if (y) hadamard_rows(1, 0, m, n, *x, *y, weight->at, *out);
    else if (by_row) hadamard_rows(0, 1, m, n, *x, *x, weight->at, *out);
    else hadamard_rows(0, 0, m, n, *x, *x, weight->at, *out);
}

static void narrow_gather(int m, int n, const View *x, const View *y, const int *rows, const int *columns,
                          const View *weight, int by_row, const View *out) {
    const double *w = weight->at;
    for (int p = 0; p < m; p++) {
        const double *u = x->at + rows[2 * p] * x->stride, *v = y->at + rows[2 * p + 1] * y->stride;
        double *to = out->at + p * out->stride;
        if (by_row) {
            const double factor = w[p];
            for (int q = 0; q < n; q++) to[q] = u[columns[2 * q]] * factor * v[columns[2 * q + 1]];
        } else {
            for (int q = 0; q < n; q++) to[q] = u[columns[2 * q]] * w[q] * v[columns[2 * q + 1]];
        }
    }
}

static DD narrow_dot(int m, int n, const View *x, const View *y) {
    vec sum[TOTALS], part[TOTALS];
    UNROLL for (int t = 0; t < TOTALS; t++) sum[t] = splat(0);
    for (int p = 0; p < m; p++) {
        const double *u = x->at + p * x->stride, *v = y->at + p * y->stride;
        int q = 0;
        UNROLL for (int t = 0; t < TOTALS; t++) part[t] = splat(0);
        for (; q + SF_PAD <= n; q += SF_PAD)
            UNROLL for (int t = 0; t < TOTALS; t++) part[t] = fused(load(u + q + t * W), load(v + q + t * W), part[t]);
        UNROLL for (int t = 0; t < TOTALS; t++, q += W)
            sum[t] += q < n ? part[t] + head(load(u + q) * load(v + q), n - q) : part[t];
    }
    return dd(total(sum), 0);
}
