/* Operations on panels: SF_LANES complex vectors side by side, one label to a row. */

#define HALF (TILE_VECTORS / 2) /* vectors of real parts in a tile, and as many of imaginary parts */
#define EACH(rows) UNROLL for (int r = 0; r < rows; r++) UNROLL for (int v = 0; v < HALF; v++)
#define EACH_LANE for (int lane = 0; lane < SF_LANES; lane += HALF * W)

/* Up to TILE_ROWS panel rows, or some of their lanes, in registers. */
typedef struct { vec re[TILE_ROWS][HALF], im[TILE_ROWS][HALF]; } Tile;

INLINE void tile_clear(const int rows, Tile *t) { EACH(rows) t->re[r][v] = t->im[r][v] = splat(0); }

INLINE void tile_load(const int rows, Tile *t, const double *c, ptrdiff_t c_row) {
    EACH(rows) {
        t->re[r][v] = load(c + r * c_row + v * W);
        t->im[r][v] = load(c + r * c_row + SF_LANES + v * W);
    }
}

INLINE void tile_store(const int rows, const Tile *t, double *c, ptrdiff_t c_row) {
    EACH(rows) {
        store(c + r * c_row + v * W, t->re[r][v]);
        store(c + r * c_row + SF_LANES + v * W, t->im[r][v]);
    }
}

/* Adds a column of a times the panel row b. */
INLINE void tile_term(const int rows, const int complex_a, Tile *t, const double *a, ptrdiff_t a_row,
                      ptrdiff_t a_imaginary, const double *b) {
    Tile x;
    tile_load(1, &x, b, 0);
    EACH(rows) {
        t->re[r][v] = fused(splat(a[r * a_row]), x.re[0][v], t->re[r][v]);
        t->im[r][v] = fused(splat(a[r * a_row]), x.im[0][v], t->im[r][v]);
        if (complex_a) {
            t->re[r][v] = fused(-splat(a[r * a_row + a_imaginary]), x.im[0][v], t->re[r][v]);
            t->im[r][v] = fused(splat(a[r * a_row + a_imaginary]), x.re[0][v], t->im[r][v]);
        }
    }
}

/* The first `rows` rows of a product, times a complex weight if there is one. */
INLINE void tile_product(const int rows, const int complex_a, PanelProduct p, const double *weight) {
    EACH_LANE {
        Tile t;
        tile_clear(rows, &t);
        for (int q = 0; q < p.k; q++)
            tile_term(rows, complex_a, &t, p.a + q * p.a_column, p.a_row, p.a_imaginary, p.b + q * p.b_row + lane);
        if (weight) EACH(rows) {
            vec turned = splat(weight[1]) * t.re[r][v];
            t.re[r][v] = fused(-splat(weight[1]), t.im[r][v], splat(weight[0]) * t.re[r][v]);
            t.im[r][v] = fused(splat(weight[0]), t.im[r][v], turned);
        }
        tile_store(rows, &t, p.c + lane, p.c_row);
    }
}

/* `batch` products with one a. */
INLINE void whole_product(const int complex_a, PanelProduct p, int batch, ptrdiff_t b_batch, ptrdiff_t c_batch,
                          const double *weight) {
    for (int rows; p.m > 0; p.m -= rows, p.a += rows * p.a_row, p.c += rows * p.c_row) {
        PanelProduct one = p;
        rows = tile_rows(p.m);
#define CALL(R) for (int n = 0; n < batch; n++, one.b += b_batch, one.c += c_batch) tile_product(R, complex_a, one, weight)
        FOR_ROWS(rows, CALL)
#undef CALL
    }
}

static void panel_product(const PanelProduct *p) {
    if (p->a_imaginary) whole_product(1, *p, 1, 0, 0, NULL);
    else whole_product(0, *p, 1, 0, 0, NULL);
}

INLINE void pieces_of(const int complex_a, PanelProduct p, const Piece *piece, int count) {
    for (; count > 0; count--, piece++) {
        PanelProduct one = {piece->m, piece->k, p.a + piece->a, p.a_row, 1, p.a_imaginary,
                            p.b + (ptrdiff_t)piece->b * SF_ROW, SF_ROW, p.c + (ptrdiff_t)piece->c * SF_ROW, p.c_row};
        whole_product(complex_a, one, 1, 0, 0, NULL);
    }
}

static void panel_pieces(const PanelProduct *p, const Piece *pieces, int count) {
    if (p->a_imaginary) pieces_of(1, *p, pieces, count);
    else pieces_of(0, *p, pieces, count);
}

INLINE void tile_terms(const int rows, const int complex_a, const PanelProduct *p, const double *a, const Term *terms,
                       int k, double *c, int add) {
    EACH_LANE {
        Tile t;
        if (add) tile_load(rows, &t, c + lane, SF_ROW);
        else tile_clear(rows, &t);
        for (int q = 0; q < k; q++)
            tile_term(rows, complex_a, &t, a + terms[q].a, 1, p->a_imaginary, p->b + terms[q].b + lane);
        tile_store(rows, &t, c + lane, SF_ROW);
    }
}

INLINE void terms_of(const int complex_a, PanelProduct p, const Piece *piece, int count, const Term *terms, int add) {
    for (; count > 0; count--, terms += piece->b, piece++)
        for (int first = 0, rows; first < piece->m; first += rows) {
            double *c = p.c + ((ptrdiff_t)piece->c + first) * SF_ROW;
            rows = tile_rows(piece->m - first);
#define CALL(R) tile_terms(R, complex_a, &p, p.a + piece->a + first, terms, piece->b, c, add)
            FOR_ROWS(rows, CALL)
#undef CALL
        }
}

static void panel_terms(const PanelProduct *p, const Piece *pieces, int count, const Term *terms, int add) {
    if (p->a_imaginary) terms_of(1, *p, pieces, count, terms, add);
    else terms_of(0, *p, pieces, count, terms, add);
}

static void panel_rungs(const RungPair *r, int count, const double *in, double *half, double *out) {
    for (; count > 0; count--, r++) {
        const ptrdiff_t row = (ptrdiff_t)r->new_plus * SF_ROW;
        const double weight[2] = {r->weight[0], r->weight[1]};
        const PanelProduct plus = {r->new_plus, r->old_plus, r->plus.at, r->plus.row, 1, 0,
                                   in + (ptrdiff_t)r->in * SF_ROW, SF_ROW, half, SF_ROW};
        const PanelProduct minus = {r->new_minus, r->old_minus, r->minus.at, r->minus.row, 1, 0,
                                    half, row, out + (ptrdiff_t)r->out * SF_ROW, row};
        whole_product(0, plus, r->old_minus, (ptrdiff_t)r->in_row * SF_ROW, row, NULL);
        whole_product(0, minus, r->new_plus, SF_ROW, SF_ROW, weight);
    }
}

#define VECTORS (SF_LANES / W)

INLINE double lanes_total(const vec *v) { return total(v) + total(v + TOTALS); }

static void panel_scale(int m, const double *weight, const double *x, double *out, double *squares) {
    vec before[VECTORS], after[VECTORS];
    for (int v = 0; v < VECTORS; v++) before[v] = after[v] = splat(0);
    for (int p = 0; p < m; p++, x += SF_ROW, out += SF_ROW) {
        const vec cosine = splat(weight[2 * p]), sine = splat(weight[2 * p + 1]);
        UNROLL for (int v = 0; v < VECTORS; v++) {
            vec a = load(x + v * W), b = load(x + SF_LANES + v * W);
            vec re = fused(-sine, b, cosine * a), im = fused(cosine, b, sine * a);
            store(out + v * W, re);
            store(out + SF_LANES + v * W, im);
            before[v] += fused(a, a, b * b);
            after[v] += fused(re, re, im * im);
        }
    }
    squares[0] = lanes_total(before);
    squares[1] = lanes_total(after);
}

static double panel_dot(int m, const double *x, const double *y, double *sums) {
    vec re[VECTORS], im[VECTORS], square[VECTORS];
    for (int v = 0; v < VECTORS; v++) re[v] = im[v] = square[v] = splat(0);
    for (int p = 0; p < m; p++, x += SF_ROW, y += SF_ROW)
        UNROLL for (int v = 0; v < VECTORS; v++) {
            vec a = load(x + v * W), b = load(x + SF_LANES + v * W);
            vec c = load(y + v * W), d = load(y + SF_LANES + v * W);
            re[v] += fused(-b, d, a * c);
            im[v] += fused(b, c, a * d);
            square[v] += fused(c, c, d * d);
        }
    memcpy(sums, re, sizeof re);
    memcpy(sums + SF_LANES, im, sizeof im);
    return lanes_total(square);
}

static void add_hadamard(int m, int n, const View *x, const View *y, double re, double im, const View *out) {
    const View u = *x, v = *y, to = *out;
    for (int q = 0; q < n; q += W)
        for (int p = 0; p < m; p++) {
            vec entry = head(load(u.at + p * u.row + q) * load(v.at + p * v.row + q), n - q);
            double *at = to.at + p * to.row + q;
            store(at, fused(splat(re), entry, load(at)));
            store(at + to.plane, fused(splat(im), entry, load(at + to.plane)));
        }
}
