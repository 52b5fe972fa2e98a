/* The recurrence of narrow_recurrence.h for a bundle of matrices. Here each lane has its own matrix, where there each
 * lane has a column of one matrix.
 *
 * The lanes have different ranges of x. Outside its own range a lane's links are zero, and so is its solution, which
 * gets a 1 at the row where it starts.
 */

#define COLUMNS_AT_ONCE 3 /* the steps of these columns are interleaved, to hide each other's latency */

/* The recurrence's coefficients at one x. `inverse` is 1 over the link to the row before. `upwards` and `downwards`
 * multiply the entry that a run came from. The last two are 1 in the lanes whose range starts or ends here. */
typedef struct { vec diagonal, inverse, upwards, downwards, is_first, is_last; } BundleRow;

/* `equal` is meant for whole numbers. */
INLINE mask equal(vec a, vec b) { return less(magnitude(a - b), splat(0.5)); }
INLINE vec larger(vec a, vec b) { return choose(less(a, b), b, a); }
INLINE vec smaller(vec a, vec b) { return choose(less(a, b), a, b); }

/* Fills the coefficients for the W lanes from `lane` on, whose spins are a. Returns which lanes have any rows. */
INLINE mask bundle_tridiagonal(const BundleRungs *x, const int lanes, int lane, vec a, BundleRow *rows) {
    const vec zero = splat(0), one = splat(1), b = splat(x->b);
    const vec casimir_a = a * (a + splat(2)), stretch = splat(x->stretch);
    const vec first = larger(magnitude(a - b), splat(fabs((double)(x->c - x->d))));
    const vec last = smaller(a + b, splat(x->c + x->d));
    const vec sum = casimir_a + splat(casimir(x->b) + casimir(x->c) + casimir(x->d));
    const vec skew = (casimir_a - splat(casimir(x->b))) * splat(casimir(x->c) - casimir(x->d));
    const mask live = less(first, last + one) & less(count_from(lane), splat(x->wanted));
    vec link = zero, inverse = zero;
    for (int n = x->all.count - 1; n >= 0; n--) {
        const double *factors = x->own + 2 * lanes * n + lane, *shared = x->shared + 3 * n, spin = x->all.first + 2 * n;
        const vec next_link = link, next_inverse = inverse;
        link = load(factors) * splat(shared[0]);
        inverse = load(factors + lanes) * splat(shared[1]);
        rows[n].diagonal = stretch * fused(skew, splat(shared[2]), sum - splat(casimir(spin)));
        rows[n].inverse = inverse;
        rows[n].upwards = -link * next_inverse;
        rows[n].downwards = -next_link * inverse;
        rows[n].is_first = choose(live & equal(first, splat(spin)), one, zero);
        rows[n].is_last = choose(live & equal(last, splat(spin)), one, zero);
    }
    return live;
}

#define EACH_COLUMN UNROLL for (int g = 0; g < count; g++)

INLINE void store_lanes(const int is_single, void *out, ptrdiff_t place, vec entries) {
    const half_vec floats = rounded(entries);
    if (is_single) memcpy((float *)out + place, &floats, sizeof floats);
    else store((double *)out + place, entries);
}

/* Writes `count` columns from `column` on, for the W lanes from `lane` on. `up` and `down` are scratch for the two
 * runs. Returns 0 if the range of a double does not suffice. */
INLINE int bundle_columns(const int is_single, const int count, const BundleRungs *x, int lane, vec a, vec sign,
                          mask live, const BundleRow *rows, int column, vec *up, vec *down) {
    const int lanes = BUNDLE_BYTES / (is_single ? 4 : 8);
    const int n = x->all.count, skipped = (x->rows.first - x->all.first) / 2;
    const vec zero = splat(0), one = splat(1), d = splat(x->d);
    vec eigenvalue[COLUMNS_AT_ONCE], before[COLUMNS_AT_ONCE], now[COLUMNS_AT_ONCE], peak[COLUMNS_AT_ONCE];
    vec up_at_peak[COLUMNS_AT_ONCE], down_at_peak[COLUMNS_AT_ONCE];
    vec up_norm[COLUMNS_AT_ONCE], down_norm[COLUMNS_AT_ONCE];
    mask exists[COLUMNS_AT_ONCE], growing[COLUMNS_AT_ONCE];
    int highest = 0, r;
    EACH_COLUMN {
        const double y = x->columns.first + 2 * (column + g);
        eigenvalue[g] = splat(x->stretch * 2 * casimir(y));
        growing[g] = exists[g] = live & less(magnitude(a - d), splat(y + 1)) & less(splat(y - 1), a + d);
        before[g] = peak[g] = up_norm[g] = zero;
        now[g] = up_at_peak[g] = rows[0].is_first;
    }

    /* Run up from the first row, until every lane has stopped growing. */
    for (; highest < n - 1; highest++) {
        const BundleRow *row = rows + highest;
        mask some = less(one, zero);
        EACH_COLUMN {
            const vec factor = (eigenvalue[g] - row->diagonal) * row[1].inverse;
            const vec next = fused(factor, now[g], fused(row->upwards, before[g], row[1].is_first));
            up[highest * count + g] = now[g];
            growing[g] &= ~less(magnitude(next), magnitude(now[g]));
            some |= growing[g];
            up_norm[g] = fused(now[g], only(growing[g], now[g]), up_norm[g]);
            up_at_peak[g] = choose(growing[g], next, up_at_peak[g]);
            peak[g] += only(growing[g], one);
            before[g] = now[g];
            now[g] = next;
        }
        if (!any(some)) break;
    }

    /* Run down from the last row to each lane's peak. */
    EACH_COLUMN {
        before[g] = zero;
        down[(n - 1) * count + g] = down_norm[g] = now[g] = rows[n - 1].is_last;
    }
#define STEP_DOWN \
    const vec factor = (eigenvalue[g] - rows[r].diagonal) * rows[r].inverse; \
    const vec next = fused(factor, now[g], fused(rows[r].downwards, before[g], rows[r - 1].is_last)); \
    before[g] = now[g]; \
    down[(r - 1) * count + g] = now[g] = next;
    for (r = n - 1; r > highest; r--)
        EACH_COLUMN {
            STEP_DOWN
            down_norm[g] = fused(next, next, down_norm[g]);
        }
    EACH_COLUMN down_at_peak[g] = now[g];
    for (; r > 0; r--) { /* a lane runs on past its own peak, but that part is not used */
        mask wanted[COLUMNS_AT_ONCE], some = less(one, zero);
        EACH_COLUMN some |= wanted[g] = exists[g] & less(peak[g], splat(r));
        if (!any(some)) break;
        EACH_COLUMN {
            STEP_DOWN
            const vec kept = only(wanted[g], next);
            down_at_peak[g] = choose(wanted[g], next, down_at_peak[g]);
            down_norm[g] = fused(kept, kept, down_norm[g]);
        }
    }
#undef STEP_DOWN

    /* Join the two runs at the peak, and scale them to unit norm. */
    EACH_COLUMN {
        const vec ratio = down_at_peak[g] / up_at_peak[g], norm = fused(ratio * up_norm[g], ratio, down_norm[g]);
        const vec scale = sign / root(norm);
        ptrdiff_t place = (ptrdiff_t)(column + g) * x->rows.count * lanes + lane;
        void *out = x->out;
        const int stop = skipped + x->rows.count;
        if (any(exists[g] & ~less(norm + up_norm[g], splat(LARGEST_NORM)))) return 0;
        for (r = skipped; r < stop && r < highest; r++, place += lanes) {
            const vec entry = choose(less(splat(r), peak[g]), up[r * count + g] * ratio, down[r * count + g]);
            store_lanes(is_single, out, place, only(exists[g], entry * scale));
        }
        for (; r < stop; r++, place += lanes)
            store_lanes(is_single, out, place, only(exists[g], down[r * count + g] * scale));
    }
    return 1;
}

#undef EACH_COLUMN

/* Fills a bundle of matrices, W lanes at a time, as floats if `is_single` and else as doubles. */
INLINE int rungs_in(const int is_single, const BundleRungs *x, double *work) {
    static const double signs[SF_PAD + 1] = {1, -1, 1, -1, 1, -1, 1, -1, 1};
    const int lanes = BUNDLE_BYTES / (is_single ? 4 : 8);
    BundleRow *rows = (BundleRow *)work;
    vec *up = (vec *)(rows + x->all.count), *down = up + COLUMNS_AT_ONCE * x->all.count;
    for (int lane = 0; lane < lanes; lane += W) {
        const vec index = count_from(lane), a = splat(x->a) + index + index;
        const vec sign = splat(x->gain) * load(signs + (lane + (x->a + x->b + x->c + x->d) / 2) % 2);
        const mask live = lane < x->wanted ? bundle_tridiagonal(x, lanes, lane, a, rows) : less(a, a);
        if (!any(live)) {
            for (int n = 0; n < x->rows.count * x->columns.count; n++)
                store_lanes(is_single, x->out, (ptrdiff_t)n * lanes + lane, splat(0));
            continue;
        }
        for (int column = 0, count, done; column < x->columns.count; column += count) {
            count = next_tile(x->columns.count - column, COLUMNS_AT_ONCE);
#define CALL(N) bundle_columns(is_single, N, x, lane, a, sign, live, rows, column, up, down)
            done = count == 3 ? CALL(3) : count == 2 ? CALL(2) : CALL(1);
#undef CALL
            if (!done) return 0;
        }
    }
    return 1;
}

static int bundle_rungs(const BundleRungs *x, double *work) { return rungs_in(0, x, work); }
static int single_bundle_rungs(const BundleRungs *x, double *work) { return rungs_in(1, x, work); }
