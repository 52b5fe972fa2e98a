/* Operations on panels: SF_LANES complex vectors side by side, one component to a row. */

#include "panel_products.h"

static void panel_product(const PanelProduct *given) {
    Product p;
    memcpy(&p, given, sizeof p);
    if (p.imaginary) repeated_product(1, p, 1, 0, 0, NULL);
    else repeated_product(0, p, 1, 0, 0, NULL);
}

/* The sum over all SF_LANES lanes, in the same order at every vector width. */
INLINE double lanes_total(const vec *v) { return total(v) + total(v + TOTALS); }

static void panel_scale(int m, const double *weight, const double *x, double *out, double *squares) {
    /* The squared norms of each lane, before and after the weights. */
    vec before[VECTORS], after[VECTORS];
    for (int v = 0; v < VECTORS; v++) before[v] = after[v] = splat(0);
    for (int p = 0; p < m; p++, x += SF_PANEL_ROW, out += SF_PANEL_ROW) {
        const vec weight_re = splat(weight[2 * p]), weight_im = splat(weight[2 * p + 1]);
        UNROLL for (int v = 0; v < VECTORS; v++) {
            vec a = load(x + v * W), b = load(x + SF_LANES + v * W);
            vec re = fused(-weight_im, b, weight_re * a), im = fused(weight_re, b, weight_im * a);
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
    /* The sums of each lane; the squared norms of x before and after the weights; and the squared norms of y. */
    vec re[VECTORS], im[VECTORS], before[VECTORS], after[VECTORS], other[VECTORS];
    for (int v = 0; v < VECTORS; v++) re[v] = im[v] = before[v] = after[v] = other[v] = splat(0);
    for (int p = 0; p < m; p++, x += SF_PANEL_ROW, y += SF_PANEL_ROW) {
        const vec weight_re = splat(weight[2 * p]), weight_im = splat(weight[2 * p + 1]);
        UNROLL for (int v = 0; v < VECTORS; v++) {
            vec x_re = load(x + v * W), x_im = load(x + SF_LANES + v * W);
            vec a = fused(-weight_im, x_im, weight_re * x_re), b = fused(weight_re, x_im, weight_im * x_re);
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

static void complex_products(int n, const double *x, const double *y, double *out) {
    for (int p = 0; p < n; p += W) {
        const vec x_real = load(x + p), x_imaginary = load(x + n + p);
        const vec y_real = load(y + p), y_imaginary = load(y + n + p);
        store_head(out + p, x_real * y_real - x_imaginary * y_imaginary, n - p);
        store_head(out + n + p, x_real * y_imaginary + x_imaginary * y_real, n - p);
    }
}
