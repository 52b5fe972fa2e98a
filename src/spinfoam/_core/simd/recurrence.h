/* Columns of the recoupling matrix U[x, y] = sqrt((x+1)(y+1)) {a b x; c d y}, W at a time.
 *
 * With [x] = x(x+2), a column is the unit eigenvector, for the eigenvalue 2[y], of the symmetric
 * tridiagonal matrix (Schulten and Gordon, J. Math. Phys. 16, 1961 (1975))
 *
 *   diagonal(x) = [a] + [b] + [c] + [d] - [x] + ([a] - [b])([c] - [d]) / [x]
 *   link(x - 2, x)^2 = (x^2 - (a-b)^2)((a+b+2)^2 - x^2)(x^2 - (c-d)^2)((c+d+2)^2 - x^2) / (4 x^2 (x^2 - 1)).
 *
 * The recurrence is stable where it grows or oscillates. So it runs up from the first x to its
 * first peak, and down from the last x to that peak, where the two runs are joined. All of it is in
 * double-double, so that each entry is right to the last bit of a double, even next to a node.
 */

#define TOO_LARGE 0x1p300 /* a run is scaled down when an entry passes this */
#define RESCALING 0x1p200 /* the lanes that are above this are then divided by it */
#define CANCELLED 0x1p-73 /* a step that cancels this far has met an exact zero */

typedef struct {
    double *diagonal, *link, *inverse; /* link[r] joins rows r - 1 and r, and inverse[r] is 1 / link[r] */
    ptrdiff_t plane;                   /* from a high word to its low word */
} Tridiagonal;

INLINE double casimir(double x) { return x * (x + 2); }

/* The factor that the triad (a, b, x) gives to the square of a link, from the square of x. */
INLINE vdd triangle_factor(vec square, double a, double b) {
    return product2(square - splat((a - b) * (a - b)), splat((a + b + 2) * (a + b + 2)) - square);
}

static void sixj_tridiagonal(int a, int b, int c, int d, Span all, const Tridiagonal *t) {
    const vdd one = whole(splat(1)), zero = whole(splat(0));
    const vdd skew = product2(splat(casimir(a) - casimir(b)), splat(casimir(c) - casimir(d)));
    for (int r = 0; r < all.count; r += W) {
        vec index = count_from(r), x = splat(all.first) + index + index, square = x * x, casimir_x = square + x + x;
        mask linked = less(splat(0), index) & less(index, splat(all.count));
        vdd above = choose2(linked, mul2(triangle_factor(square, a, b), triangle_factor(square, c, d)), one);
        vdd below = choose2(linked, product2(splat(4) * square, square - splat(1)), one);
        vdd link = root2(div2(above, below));
        vdd shift = div2(skew, whole(choose(less(splat(0), casimir_x), casimir_x, one.hi))); /* at x = 0, skew is 0 */
        store2(t->diagonal + r, t->plane,
               add2(whole(splat(casimir(a) + casimir(b) + casimir(c) + casimir(d)) - casimir_x), shift));
        store2(t->link + r, t->plane, choose2(linked, link, zero));
        store2(t->inverse + r, t->plane, div2(one, link));
    }
    t->link[all.count] = t->link[all.count + t->plane] = 0;
}

/* One step of the recurrence, up or down. `now` is the entry in row r, and `before` is the one that the run came from,
 * across the link with the index `behind`. Returns the entry across the link with the index `ahead`. */
INLINE vdd next_entry(const Tridiagonal *t, vdd eigenvalue, int r, int behind, int ahead, vdd before, vdd now) {
    vdd inverse = splat2(t->inverse + ahead, t->plane);
    vdd gap = add2(eigenvalue, negate2(splat2(t->diagonal + r, t->plane)));
    vdd back = mul2(mul2(splat2(t->link + behind, t->plane), inverse), before);
    vdd next = add2(mul2(mul2(gap, inverse), now), negate2(back));
    return choose2(less(magnitude(next.hi), magnitude(back.hi) * splat(CANCELLED)), whole(splat(0)), next);
}

/* Scales down the large lanes in rows first...last of a run, of which `now` is the latest. */
static void rescale(double *run, int first, int last, vec now) {
    vec factor = choose(less(splat(RESCALING), magnitude(now)), splat(1 / RESCALING), splat(1));
    for (int n = 2 * first; n < 2 * last + 2; n++) store(run + n * W, load(run + n * W) * factor);
}

/* Row r of a run: a vector of high words, and then one of low words. */
#define ROW(run, r) ((run) + 2 * W * (ptrdiff_t)(r))

/* Lays out a matrix of n rows at the start of the work space. */
INLINE Tridiagonal tridiagonal_in(double *work, int n) {
    const ptrdiff_t size = (n + SF_PAD) / SF_PAD * SF_PAD;
    const Tridiagonal t = {work, work + 2 * size, work + 4 * size, size};
    return t;
}

/* Unit eigenvectors whose last entries have the given sign. Their eigenvalues are `given`, in double-double and
 * padded with copies of the last; or, if that is NULL, they are 2[y] for the y in `columns`. */
static void eigenvectors(Tridiagonal t, const View *given, double last_sign, Span all, Span rows, Span columns,
                         const View *out) {
    const int n = all.count, skipped = (rows.first - all.first) / 2;
    const vdd one = whole(splat(1)), zero = whole(splat(0));
    const vec sign = splat(last_sign);
    double *up = t.diagonal + 6 * t.plane, *down = ROW(up, n);
    if (n == 1) {
        *out->at = last_sign;
        if (out->plane) out->at[out->plane] = 0;
        return;
    }

    for (int column = 0; column < columns.count; column += W) {
        vec index = count_from(column), y, peak = splat(0);
        vdd eigenvalue, before = zero, now = one, next, norm = zero, ratio, scale;
        mask growing = less(splat(0), splat(1));
        double peaks[W], ends[4 * W];
        int lowest = n, highest = 0, width = columns.count - column;

        index = choose(less(index, splat(columns.count)), index, splat(columns.count - 1));
        y = splat(columns.first) + index + index;
        eigenvalue = given ? load2(given->at + column, given->plane) : whole((y + y) * (y + splat(2)));

        /* Run up from the first row, until every lane has stopped growing. */
        store2(up, W, now);
        for (int r = 0; r < n - 1; r++) {
            next = next_entry(&t, eigenvalue, r, r, r + 1, before, now);
            growing &= less(magnitude(now.hi), magnitude(next.hi));
            if (!any(growing)) break;
            peak = choose(growing, splat(r + 1), peak);
            before = choose2(growing, now, zero);
            now = choose2(growing, next, zero);
            store2(ROW(up, r + 1), W, now);
            if (any(less(splat(TOO_LARGE), magnitude(now.hi)))) {
                rescale(up, 0, r + 1, now.hi);
                before = choose2(growing, load2(ROW(up, r), W), zero);
                now = load2(ROW(up, r + 1), W);
            }
        }
        store(peaks, peak);
        for (int lane = 0; lane < W; lane++) {
            if (peaks[lane] < lowest) lowest = (int)peaks[lane];
            if (peaks[lane] > highest) highest = (int)peaks[lane];
        }

        /* Run down from the last row to the lowest peak. */
        before = zero;
        now = one;
        store2(ROW(down, n - 1), W, now);
        for (int r = n - 1; r > lowest; r--) {
            next = next_entry(&t, eigenvalue, r, r + 1, r, before, now);
            before = now;
            now = r > highest ? next : choose2(less(peak, splat(r)), next, zero);
            store2(ROW(down, r - 1), W, now);
            if (any(less(splat(TOO_LARGE), magnitude(now.hi)))) {
                rescale(down, r - 1, n - 1, now.hi);
                before = load2(ROW(down, r), W);
                now = load2(ROW(down, r - 1), W);
            }
        }

        /* Scale the upward run to meet the downward one at the peak, and join the two in `down`. */
        for (int lane = 0; lane < W; lane++)
            for (int word = 0; word < 2 * W; word += W) {
                ends[word + lane] = ROW(down, peaks[lane])[word + lane];
                ends[2 * W + word + lane] = ROW(up, peaks[lane])[word + lane];
            }
        ratio = div2(load2(ends, W), load2(ends + 2 * W, W));
        for (int r = 0; r < n; r++) {
            if (r < highest) {
                now = mul2(load2(ROW(up, r), W), ratio);
                if (r >= lowest) now = choose2(less(splat(r), peak), now, load2(ROW(down, r), W));
                store2(ROW(down, r), W, now);
            } else {
                now = load2(ROW(down, r), W);
            }
            norm = add2(norm, mul2(now, now));
        }
        scale = div2(whole(sign), root2(norm));

        for (int r = 0; r < rows.count; r++) {
            double *to = out->at + r * out->stride + column;
            now = mul2(load2(ROW(down, skipped + r), W), scale);
            now = tidy2(now.hi, now.lo);
            store_head(to, now.hi, width);
            if (out->plane) store_head(to + out->plane, now.lo, width);
        }
    }
}

static void sixj_block(int a, int b, int c, int d, Span all, Span rows, Span columns, const View *out, double *work) {
    const Tridiagonal t = tridiagonal_in(work, all.count);
    if (all.count > 1) sixj_tridiagonal(a, b, c, d, all, &t);
    eigenvectors(t, NULL, (a + b + c + d) / 2 % 2 ? -1 : 1, all, rows, columns, out);
}

/* The Clebsch-Gordan coefficients <a p, b q | y m>, with q = m - p, are the same kind of eigenvectors, of
 *
 *   diagonal(p) = 2[a] + 2[b] + 4 p q,   link(p - 2, p)^2 = 4 ([a] - [p - 2]) ([b] - [q]).
 */
static void clebsch_block(int a, int b, int m, Span all, Span rows, Span columns, const View *out, double *work) {
    const Tridiagonal t = tridiagonal_in(work, all.count);
    const vdd one = whole(splat(1)), zero = whole(splat(0));
    for (int r = 0; r < all.count; r += W) {
        vec index = count_from(r), p = splat(all.first) + index + index, q = splat(m) - p;
        mask linked = less(splat(0), index) & less(index, splat(all.count));
        vec lowering = splat(casimir(a)) - p * (p - splat(2)), raising = splat(casimir(b)) - q * (q + splat(2));
        vdd link = root2(choose2(linked, product2(splat(4) * lowering, raising), one));
        store2(t.diagonal + r, t.plane, whole(splat(2 * (casimir(a) + casimir(b))) + splat(4) * p * q));
        store2(t.link + r, t.plane, choose2(linked, link, zero));
        store2(t.inverse + r, t.plane, div2(one, link));
    }
    t.link[all.count] = t.link[all.count + t.plane] = 0;
    eigenvectors(t, NULL, 1, all, rows, columns, out);
}

static void tridiagonal_block(const DD *diagonal, const DD *links, const View *eigenvalues, double last_sign, Span all,
                              Span rows, Span columns, const View *out, double *work) {
    const Tridiagonal t = tridiagonal_in(work, all.count);
    for (int r = 0; r < all.count; r++) {
        const DD link = r ? links[r] : dd(0, 0), inverse = r ? dd_div(dd(1, 0), link) : dd(1, 0);
        t.diagonal[r] = diagonal[r].hi, t.diagonal[r + t.plane] = diagonal[r].lo;
        t.link[r] = link.hi, t.link[r + t.plane] = link.lo;
        t.inverse[r] = inverse.hi, t.inverse[r + t.plane] = inverse.lo;
    }
    t.link[all.count] = t.link[all.count + t.plane] = 0;
    eigenvectors(t, eigenvalues, last_sign, all, rows, columns, out);
}
