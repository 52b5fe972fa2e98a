/* The recoupling matrix of recurrence.h in plain doubles, for sums that use each matrix about once.
 *
 * It is several times faster, but an entry is good only to some tens of roundings of its neighbours.
 */

#define LARGEST_NORM 0x1p900 /* runs are never scaled down here, so one whose squared norm reaches this is given up */

typedef struct { double *diagonal, *link, *inverse; } NarrowTridiagonal;

INLINE vec narrow_triangle_factor(vec square, double a, double b) {
    return (square - splat((a - b) * (a - b))) * (splat((a + b + 2) * (a + b + 2)) - square);
}

INLINE void narrow_tridiagonal(int a, int b, int c, int d, Span all, NarrowTridiagonal t) {
    const vec zero = splat(0), one = splat(1), skew = splat((casimir(a) - casimir(b)) * (casimir(c) - casimir(d)));
    for (int r = 0; r < all.count; r += W) {
        vec index = count_from(r), x = splat(all.first) + index + index, square = x * x, casimir_x = square + x + x;
        mask linked = less(zero, index) & less(index, splat(all.count));
        vec above = choose(linked, narrow_triangle_factor(square, a, b) * narrow_triangle_factor(square, c, d), one);
        vec below = choose(linked, splat(4) * square * (square - one), one);
        vec shared = one / root(above * below); /* one root and one division give both the link and its inverse */
        store(t.diagonal + r,
              splat(casimir(a) + casimir(b) + casimir(c) + casimir(d)) - casimir_x
                  + skew / choose(less(zero, casimir_x), casimir_x, one));
        store(t.link + r, choose(linked, above * shared, zero));
        store(t.inverse + r, below * shared);
    }
    t.link[all.count] = 0;
}

/* One step of the recurrence, with the arguments of `next_entry` in recurrence.h. */
INLINE vec narrow_next(NarrowTridiagonal t, vec eigenvalue, int r, int behind, int ahead, vec before, vec now) {
    vec factor = (eigenvalue - splat(t.diagonal[r])) * splat(t.inverse[ahead]);
    return fused(factor, now, splat(-t.link[behind] * t.inverse[ahead]) * before);
}

static int narrow_sixj_block(int a, int b, int c, int d, Span all, Span rows, Span columns, const View *out,
                             double *work) {
    const int n = all.count, skipped = (rows.first - all.first) / 2;
    const ptrdiff_t size = (n + SF_PAD) / SF_PAD * SF_PAD;
    const NarrowTridiagonal t = {work, work + size, work + 2 * size};
    const vec zero = splat(0), one = splat(1), sign = splat((a + b + c + d) / 2 % 2 ? -1 : 1);
    double *up = work + 3 * size, *down = up + W * size;
    narrow_tridiagonal(a, b, c, d, all, t);

    for (int column = 0; column < columns.count; column += W) {
        vec index = count_from(column), y, eigenvalue, before = zero, now = one, next;
        vec peak = zero, up_at_peak = one, down_at_peak = one, up_norm = zero, down_norm = one, ratio, norm, scale;
        mask growing = less(zero, one);
        int highest = 0;
        index = choose(less(index, splat(columns.count)), index, splat(columns.count - 1));
        y = splat(columns.first) + index + index;
        eigenvalue = (y + y) * (y + splat(2));

        /* Run up from the first row, until every lane has stopped growing. */
        for (; highest < n - 1; highest++) {
            store(up + W * highest, now);
            next = narrow_next(t, eigenvalue, highest, highest, highest + 1, before, now);
            growing &= less(magnitude(now), magnitude(next));
            if (!any(growing)) break;
            up_norm = choose(growing, fused(now, now, up_norm), up_norm);
            up_at_peak = choose(growing, next, up_at_peak);
            peak += choose(growing, one, zero);
            before = now;
            now = next;
        }

        /* Run down from the last row to each lane's peak. */
        before = zero;
        now = one;
        store(down + W * (n - 1), now);
        for (int r = n - 1; r > highest; r--) {
            next = narrow_next(t, eigenvalue, r, r + 1, r, before, now);
            before = now;
            down_at_peak = now = next;
            down_norm = fused(now, now, down_norm);
            store(down + W * (r - 1), now);
        }
        for (int r = highest; r > 0; r--) { /* a lane runs on past its own peak, but that part is not used */
            mask wanted = less(peak, splat(r));
            if (!any(wanted)) break;
            next = narrow_next(t, eigenvalue, r, r + 1, r, before, now);
            before = now;
            now = next;
            down_at_peak = choose(wanted, now, down_at_peak);
            down_norm = choose(wanted, fused(now, now, down_norm), down_norm);
            store(down + W * (r - 1), now);
        }

        /* Join the two runs at the peak, and scale them to unit norm. */
        ratio = down_at_peak / up_at_peak;
        norm = fused(ratio * up_norm, ratio, down_norm);
        if (any(less(choose(less(norm + up_norm, splat(LARGEST_NORM)), one, zero), one))) return 0;
        scale = sign / root(norm);
        for (int r = skipped; r < skipped + rows.count; r++) {
            now = load(down + W * r);
            if (r < highest) now = choose(less(splat(r), peak), load(up + W * r) * ratio, now);
            store(out->at + (r - skipped) * out->stride + column, now * scale);
        }
    }
    return 1;
}
