/* Operations on panels: SF_LANES complex vectors side by side, one component to a row. */

#define VECTORS (SF_LANES / W)  /* of real parts in a panel row, and as many of imaginary parts */
#define HALF (TILE_VECTORS / 2) /* the same in a tile of TILE_ROWS rows */
#define EACH(rows) UNROLL for (int v = 0; v < width; v++) UNROLL for (int r = 0; r < rows; r++)
#define EACH_LANE for (int lane = 0; lane < SF_LANES; lane += width * W)

/* Up to TILE_ROWS panel rows, or some of their lanes, in registers. */
typedef struct { vec re[TILE_ROWS][VECTORS], im[TILE_ROWS][VECTORS]; } Tile;

/* In vectors of real parts. A tile of few rows takes more lanes, so that it has enough sums to fill the pipeline. */
INLINE int tile_width(const int rows, const int is_complex) {
    const int width = HALF * (rows == 1 ? 4 : rows <= 3 - is_complex ? 2 : 1);
    return width < VECTORS ? width : VECTORS;
}

INLINE void tile_clear(const int rows, const int width, Tile *t) { EACH(rows) t->re[r][v] = t->im[r][v] = splat(0); }

INLINE void tile_load(const int rows, const int width, Tile *t, const double *c, ptrdiff_t c_row) {
    EACH(rows) {
        t->re[r][v] = load(c + r * c_row + v * W);
        t->im[r][v] = load(c + r * c_row + SF_LANES + v * W);
    }
}

INLINE void tile_store(const int rows, const int width, const Tile *t, double *c, ptrdiff_t c_row) {
    EACH(rows) {
        store(c + r * c_row + v * W, t->re[r][v]);
        store(c + r * c_row + SF_LANES + v * W, t->im[r][v]);
    }
}

/* Adds a column of a matrix times one panel row. */
INLINE void tile_term(const int rows, const int width, const int is_complex, Tile *t, const double *column,
                      ptrdiff_t row_stride, ptrdiff_t imaginary, const double *source) {
    if (!is_complex && width > HALF) { /* the column stays in registers, and the row passes by */
        EACH(rows) t->re[r][v] = fused(splat(column[r * row_stride]), load(source + v * W), t->re[r][v]);
        EACH(rows) t->im[r][v] = fused(splat(column[r * row_stride]), load(source + SF_LANES + v * W), t->im[r][v]);
        return;
    }
    EACH(rows) {
        const vec re = load(source + v * W), im = load(source + SF_LANES + v * W);
        t->re[r][v] = fused(splat(column[r * row_stride]), re, t->re[r][v]);
        t->im[r][v] = fused(splat(column[r * row_stride]), im, t->im[r][v]);
        if (is_complex) {
            t->re[r][v] = fused(-splat(column[r * row_stride + imaginary]), im, t->re[r][v]);
            t->im[r][v] = fused(splat(column[r * row_stride + imaginary]), re, t->im[r][v]);
        }
    }
}

/* The first `rows` rows of a product, times a complex weight if there is one. */
INLINE void tile_product(const int rows, const int is_complex, PanelProduct p, const double *weight) {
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
INLINE void repeated_product(const int is_complex, PanelProduct p, int count, ptrdiff_t source_step,
                             ptrdiff_t target_step, const double *weight) {
    while (p.rows > 0) {
        const int rows = tile_rows(p.rows);
        PanelProduct one = p;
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

static void panel_product(const PanelProduct *p) {
    if (p->imaginary) repeated_product(1, *p, 1, 0, 0, NULL);
    else repeated_product(0, *p, 1, 0, 0, NULL);
}

INLINE void each_small(const int is_complex, PanelProduct arrays, const SmallProduct *small, int count) {
    for (; count > 0; count--, small++) {
        PanelProduct one = arrays;
        one.rows = small->rows;
        one.depth = small->depth;
        one.matrix += small->matrix_offset;
        one.column_stride = 1;
        one.source += (ptrdiff_t)small->first_source_row * SF_PANEL_ROW;
        one.source_stride = SF_PANEL_ROW;
        one.target += (ptrdiff_t)small->first_target_row * SF_PANEL_ROW;
        repeated_product(is_complex, one, 1, 0, 0, NULL);
    }
}

static void small_products(const PanelProduct *arrays, const SmallProduct *products, int count) {
    if (arrays->imaginary) each_small(1, *arrays, products, count);
    else each_small(0, *arrays, products, count);
}

INLINE void tile_terms(const int rows, const int is_complex, const PanelProduct *arrays, const double *matrix,
                       const Term *terms, int term_count, double *target, int add) {
    const int width = tile_width(rows, is_complex);
    EACH_LANE {
        Tile t;
        if (add) tile_load(rows, width, &t, target + lane, SF_PANEL_ROW);
        else tile_clear(rows, width, &t);
        for (int q = 0; q < term_count; q++)
            tile_term(rows, width, is_complex, &t, matrix + terms[q].column_offset, 1, arrays->imaginary,
                      arrays->source + terms[q].source_offset + lane);
        tile_store(rows, width, &t, target + lane, SF_PANEL_ROW);
    }
}

INLINE void each_listed(const int is_complex, PanelProduct arrays, const ListedProduct *listed, int count,
                        const Term *terms, int add) {
    for (; count > 0; count--, terms += listed->term_count, listed++)
        for (int first = 0, rows; first < listed->rows; first += rows) {
            const double *matrix = arrays.matrix + listed->matrix_offset + first;
            double *target = arrays.target + ((ptrdiff_t)listed->first_target_row + first) * SF_PANEL_ROW;
            rows = tile_rows(listed->rows - first);
#define CALL(R) tile_terms(R, is_complex, &arrays, matrix, terms, listed->term_count, target, add)
            FOR_ROWS(rows, CALL)
#undef CALL
        }
}

static void listed_products(const PanelProduct *arrays, const ListedProduct *products, int count, const Term *terms,
                            int add) {
    if (arrays->imaginary) each_listed(1, *arrays, products, count, terms, add);
    else each_listed(0, *arrays, products, count, terms, add);
}

static void panel_rungs(const RungPair *pair, int count, const double *source, double *between, double *target) {
    for (; count > 0; count--, pair++) {
        const ptrdiff_t per_a = (ptrdiff_t)pair->new_plus * SF_PANEL_ROW; /* in `between` and in the target */
        const double weight[2] = {pair->weight[0], pair->weight[1]};
        const PanelProduct plus = {
            .rows = pair->new_plus, .depth = pair->old_plus,
            .matrix = pair->plus.at, .row_stride = pair->plus.stride, .column_stride = 1,
            .source = source + (ptrdiff_t)pair->first_source_row * SF_PANEL_ROW, .source_stride = SF_PANEL_ROW,
            .target = between, .target_stride = SF_PANEL_ROW,
        };
        const PanelProduct minus = {
            .rows = pair->new_minus, .depth = pair->old_minus,
            .matrix = pair->minus.at, .row_stride = pair->minus.stride, .column_stride = 1,
            .source = plus.matrix ? between : plus.source, .source_stride = per_a,
            .target = target + (ptrdiff_t)pair->first_target_row * SF_PANEL_ROW, .target_stride = per_a,
        };
        if (plus.matrix) /* a model with no plus ladder has one b */
            repeated_product(0, plus, pair->old_minus, (ptrdiff_t)pair->source_rows_per_a * SF_PANEL_ROW, per_a, NULL);
        repeated_product(0, minus, pair->new_plus, SF_PANEL_ROW, SF_PANEL_ROW, weight);
    }
}

INLINE double lanes_total(const vec *v) { return total(v) + total(v + TOTALS); }

static void panel_scale(int m, const double *weight, const double *x, double *out, double *squares) {
    vec before[VECTORS], after[VECTORS];
    for (int v = 0; v < VECTORS; v++) before[v] = after[v] = splat(0);
    for (int p = 0; p < m; p++, x += SF_PANEL_ROW, out += SF_PANEL_ROW) {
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

static void panel_dot(int m, const double *weight, const double *x, const double *y, double *sums, double *squares) {
    vec re[VECTORS], im[VECTORS], before[VECTORS], after[VECTORS], other[VECTORS];
    for (int v = 0; v < VECTORS; v++) re[v] = im[v] = before[v] = after[v] = other[v] = splat(0);
    for (int p = 0; p < m; p++, x += SF_PANEL_ROW, y += SF_PANEL_ROW) {
        const vec cosine = splat(weight[2 * p]), sine = splat(weight[2 * p + 1]);
        UNROLL for (int v = 0; v < VECTORS; v++) {
            vec x_re = load(x + v * W), x_im = load(x + SF_LANES + v * W);
            vec a = fused(-sine, x_im, cosine * x_re), b = fused(cosine, x_im, sine * x_re);
            vec c = load(y + v * W), d = load(y + SF_LANES + v * W);
            re[v] += fused(-b, d, a * c);
            im[v] += fused(b, c, a * d);
            before[v] = fused(x_re, x_re, fused(x_im, x_im, before[v]));
            after[v] = fused(a, a, fused(b, b, after[v]));
            other[v] = fused(c, c, fused(d, d, other[v]));
        }
    }
    memcpy(sums, re, sizeof re);
    memcpy(sums + SF_LANES, im, sizeof im);
    squares[0] = lanes_total(before);
    squares[1] = lanes_total(after);
    squares[2] = lanes_total(other);
}

static void add_hadamard(int m, int n, const View *x, const View *y, double re, double im, const View *out) {
    const View u = *x, v = *y, to = *out;
    for (int q = 0; q < n; q += W)
        for (int p = 0; p < m; p++) {
            vec entry = head(load(u.at + p * u.stride + q) * load(v.at + p * v.stride + q), n - q);
            double *at = to.at + p * to.stride + q;
            store(at, fused(splat(re), entry, load(at)));
            store(at + to.plane, fused(splat(im), entry, load(at + to.plane)));
        }
}
