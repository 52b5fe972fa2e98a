/* The operations of narrow.h in double-double precision. */

INLINE void wide_tile(const int rows, int k, const View *a, int first, const View *b, const View *b2,
                      const View *c, int column, int add) {
    vdd sum[TILE_ROWS];
    double *to = c->at + first * c->stride + column;
    UNROLL for (int p = 0; p < rows; p++) sum[p] = add ? load2(to + p * c->stride, c->plane) : whole(splat(0));
    for (int q = 0; q < k; q++) {
        vdd x = load2(b->at + q * b->stride + column, b->plane);
        if (b2) x = mul2(x, load2(b2->at + q * b2->stride + column, b2->plane));
        UNROLL for (int p = 0; p < rows; p++)
            sum[p] = add2(sum[p], mul2(splat2(a->at + (first + p) * a->stride + q, a->plane), x));
    }
    UNROLL for (int p = 0; p < rows; p++) store2(to + p * c->stride, c->plane, sum[p]);
}

static void wide_gemm(int m, int n, int k, const View *a, const View *b, const View *b2, const View *c, int add) {
    for (int column = 0; column < n; column += W)
        for (int p = 0, rows; p < m; p += rows) {
            rows = tile_rows(m - p);
#define CALL(R) wide_tile(R, k, a, p, b, b2, c, column, add)
            FOR_ROWS(rows, CALL)
#undef CALL
        }
}

static void wide_hadamard(int m, int n, const View *x, const View *y, const View *weight, int by_row,
                          const View *out) {
    for (int p = 0; p < m; p++)
        for (int q = 0; q < n; q += W) {
            vdd w = by_row ? splat2(weight->at + p, weight->plane) : load2(weight->at + q, weight->plane);
            vdd entry = mul2(load2(x->at + p * x->stride + q, x->plane), w);
            if (y) entry = mul2(entry, load2(y->at + p * y->stride + q, y->plane));
            store2(out->at + p * out->stride + q, out->plane, entry);
        }
}

INLINE DD entry_of(const View *x, ptrdiff_t p, ptrdiff_t q) {
    const double *at = x->at + p * x->stride + q;
    return dd(*at, at[x->plane]);
}

static void wide_gather(int m, int n, const View *x, const View *y, const int *rows, const int *columns,
                        const View *weight, int by_row, const View *out) {
    for (int p = 0; p < m; p++)
        for (int q = 0; q < n; q++) {
            DD u = entry_of(x, rows[2 * p], columns[2 * q]), v = entry_of(y, rows[2 * p + 1], columns[2 * q + 1]);
            DD entry = dd_mul(dd_mul(u, entry_of(weight, 0, by_row ? p : q)), v);
            out->at[p * out->stride + q] = entry.hi;
            out->at[p * out->stride + q + out->plane] = entry.lo;
        }
}

static DD wide_dot(int m, int n, const View *x, const View *y) {
    double sums[2 * SF_PAD] = {0};
    DD result = dd(0, 0);
    for (int p = 0; p < m; p++)
        for (int q = 0; q < n; q += W) {
            vdd term = mul2(load2(x->at + p * x->stride + q, x->plane), load2(y->at + p * y->stride + q, y->plane));
            double *at = sums + q % SF_PAD;
            store2(at, SF_PAD, add2(load2(at, SF_PAD), pair(head(term.hi, n - q), head(term.lo, n - q))));
        }
    for (int t = 0; t < SF_PAD && t < n; t++) result = dd_add(result, dd(sums[t], sums[SF_PAD + t]));
    return result;
}
