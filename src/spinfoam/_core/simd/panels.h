/* Operations on panels: SF_LANES complex vectors side by side, one label to a row. */

#define HALF (TILE_VECTORS / 2) /* vectors of real parts in a tile, and as many of imaginary parts */

INLINE void panel_tile(const int rows, const int complex_a, const PanelProduct *p, const double *a,
                       const double *b, double *c) {
    const ptrdiff_t a_row = p->a_row, c_row = p->c_row;
    vec re[TILE_ROWS][HALF], im[TILE_ROWS][HALF], x[HALF], y[HALF];
    UNROLL for (int r = 0; r < rows; r++)
        UNROLL for (int v = 0; v < HALF; v++) re[r][v] = im[r][v] = splat(0);
    for (int q = p->k; q > 0; q--, a += p->a_column, b += p->b_row) {
        UNROLL for (int v = 0; v < HALF; v++) {
            x[v] = load(b + v * W);
            y[v] = load(b + SF_LANES + v * W);
        }
        UNROLL for (int r = 0; r < rows; r++) {
            vec factor = splat(a[r * a_row]);
            UNROLL for (int v = 0; v < HALF; v++) {
                re[r][v] = fused(factor, x[v], re[r][v]);
                im[r][v] = fused(factor, y[v], im[r][v]);
            }
            if (complex_a) {
                factor = splat(a[r * a_row + p->a_imaginary]);
                UNROLL for (int v = 0; v < HALF; v++) {
                    re[r][v] = fused(-factor, y[v], re[r][v]);
                    im[r][v] = fused(factor, x[v], im[r][v]);
                }
            }
        }
    }
    if (p->scale) {
        const vec cosine = splat(p->scale[0]), sine = splat(p->scale[1]);
        UNROLL for (int r = 0; r < rows; r++)
            UNROLL for (int v = 0; v < HALF; v++) {
                vec turned = sine * re[r][v];
                re[r][v] = fused(-sine, im[r][v], cosine * re[r][v]);
                im[r][v] = fused(cosine, im[r][v], turned);
            }
    }
    if (p->add) {
        UNROLL for (int r = 0; r < rows; r++)
            UNROLL for (int v = 0; v < HALF; v++) {
                re[r][v] += load(c + r * c_row + v * W);
                im[r][v] += load(c + r * c_row + SF_LANES + v * W);
            }
    }
    UNROLL for (int r = 0; r < rows; r++)
        UNROLL for (int v = 0; v < HALF; v++) {
            store(c + r * c_row + v * W, re[r][v]);
            store(c + r * c_row + SF_LANES + v * W, im[r][v]);
        }
}

INLINE void panel_rows(const int rows, const int complex_a, const PanelProduct *p, int first) {
    for (int t = 0; t < p->batch; t++)
        for (int lane = 0; lane < SF_LANES; lane += HALF * W)
            panel_tile(rows, complex_a, p, p->a + first * p->a_row, p->b + t * p->b_batch + lane,
                       p->c + first * p->c_row + t * p->c_batch + lane);
}

static void panel_product(const PanelProduct *p) {
    for (int first = 0, rows; first < p->m; first += rows) {
        rows = tile_rows(p->m - first);
#define CALL(R) if (p->a_imaginary) panel_rows(R, 1, p, first); else panel_rows(R, 0, p, first)
        FOR_ROWS(rows, CALL)
#undef CALL
    }
}

#define VECTORS (SF_LANES / W)

INLINE double lanes_total(const vec *v) { return total(v) + total(v + TOTALS); }

static double panel_scale(int m, const double *weight, const double *x, double *out) {
    vec square[VECTORS];
    for (int v = 0; v < VECTORS; v++) square[v] = splat(0);
    for (int p = 0; p < m; p++, x += SF_ROW, out += SF_ROW) {
        const vec cosine = splat(weight[2 * p]), sine = splat(weight[2 * p + 1]);
        UNROLL for (int v = 0; v < VECTORS; v++) {
            vec a = load(x + v * W), b = load(x + SF_LANES + v * W);
            vec re = fused(-sine, b, cosine * a), im = fused(cosine, b, sine * a);
            store(out + v * W, re);
            store(out + SF_LANES + v * W, im);
            square[v] += fused(re, re, im * im);
        }
    }
    return lanes_total(square);
}

static double panel_square(int m, const double *x) {
    vec square[VECTORS];
    for (int v = 0; v < VECTORS; v++) square[v] = splat(0);
    for (int p = 0; p < m; p++, x += SF_ROW)
        UNROLL for (int v = 0; v < VECTORS; v++) {
            vec re = load(x + v * W), im = load(x + SF_LANES + v * W);
            square[v] += fused(re, re, im * im);
        }
    return lanes_total(square);
}

static void panel_dot(int m, const double *x, const double *y, double *sums) {
    vec re[VECTORS], im[VECTORS];
    memcpy(re, sums, sizeof re);
    memcpy(im, sums + SF_LANES, sizeof im);
    for (int p = 0; p < m; p++, x += SF_ROW, y += SF_ROW)
        UNROLL for (int v = 0; v < VECTORS; v++) {
            vec a = load(x + v * W), b = load(x + SF_LANES + v * W);
            vec c = load(y + v * W), d = load(y + SF_LANES + v * W);
            re[v] += fused(-b, d, a * c);
            im[v] += fused(b, c, a * d);
        }
    memcpy(sums, re, sizeof re);
    memcpy(sums + SF_LANES, im, sizeof im);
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
