"""The integral of four boosts between two intertwiners, by two rules of quadrature at once. In twice-spins,

    C(i, k) = sum over nodes and m of weight Re[P_12(m) P_34(-m)]
    P_12(m) = sum over p + p' = m of <j1 p, j2 p' | i m> <l1 p, l2 p' | k m> d_{j1 l1 p} d_{j2 l2 p'},

with the d of boosts.pyx. A node is a rapidity at which a rule takes the integrand. The terms for m and -m are equal.
The last leg has one l, and the others a range.

The plain twin of this kernel is examples/plain/lorentzian_vertex.py.
"""

from ..base.spans cimport Span, View, between, couple, last, meet, place, within
from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport PackedProduct, flush_subnormals, packed_product, restore_subnormals, simd
from ..symbols.recurrence cimport clebsch_block

cdef enum:
    RULES = 2  # of quadrature; _lorentzian/boosters.py makes their nodes and weights

cdef struct Leg:
    int j
    Span ls
    const double *boosts  # [l, p, sample]

# One call of `add_boosters`. A **sample** is a place along the three axes [rule, (real, imaginary), node] together.
cdef struct Integral:
    Leg legs[4]
    Span outer  # the i
    Span inner  # the k
    int nodes, samples
    const double *weights  # [rule, node]
    double *out  # [rule, i, k, l1, l2, the l3 that couple to k]
    Py_ssize_t strides[5]  # of the first five axes of `out`

# The first two legs or the last two, with their magnetic numbers adding up to one m.
cdef struct Pair:
    const Leg *legs
    int m
    Span ps  # the magnetic numbers p of the first leg
    Span outer  # the i that reach m
    View coupling  # [p, i]: the Clebsch-Gordan coefficients of the two j


cdef int open_pair(Pair *pair, const Leg *legs, int m, Span outer, Workspace work) except -1 nogil:
    """Fill a `Pair` from legs[0] and legs[1]. Its coefficients go in new scratch memory."""
    pair.legs = legs
    pair.m = m
    pair.ps = between(max(-legs[0].j, m - legs[1].j), min(legs[0].j, m + legs[1].j))
    pair.outer = outer
    work.matrix(&pair.coupling, pair.ps.count, outer.count, False)
    return clebsch_block(legs[0].j, legs[1].j, m, pair.ps, outer, &pair.coupling, work)


cdef inline const double *boosts_of(const Leg *leg, int l, int p, Py_ssize_t samples) noexcept nogil:
    return leg.boosts + (place(leg.ls, l) * (leg.j + 1) + (leg.j + p) // 2) * samples


cdef int sum_pair(
    const Integral *integral, const Pair *pair, int l, int other, Span inner, double *out, Workspace work
) except -1 nogil:
    """Fill out[i, k, sample] with a pair's P(m), for the k in `inner` that couple to its spins `l` and `other`."""
    cdef Span ks = meet(inner, couple(l, other))
    if not ks.count:
        return 0
    cdef Mark mark = work.scratch.top
    cdef Py_ssize_t samples = integral.samples, nodes = integral.nodes, start
    cdef double *products = <double *>work.take(pair.ps.count * samples * sizeof(double))
    cdef const double *x
    cdef const double *y
    cdef View coupling, weighted
    cdef int p, i, k, rule
    for p in range(pair.ps.count):
        for rule in range(RULES):
            start = 2 * rule * nodes
            x = boosts_of(pair.legs, l, pair.ps.first + 2 * p, samples) + start
            y = boosts_of(pair.legs + 1, other, pair.m - pair.ps.first - 2 * p, samples) + start
            simd.complex_products(nodes, x, y, products + p * samples + start)
    work.matrix(&coupling, pair.ps.count, ks.count, False)
    work.matrix(&weighted, pair.ps.count, ks.count, False)
    clebsch_block(l, other, pair.m, pair.ps, ks, &coupling, work)
    for i in range(pair.outer.count):
        for p in range(pair.ps.count):
            for k in range(ks.count):
                weighted.at[p * weighted.stride + k] = (
                    coupling.at[p * coupling.stride + k] * pair.coupling.at[p * pair.coupling.stride + i]
                )
        packed_product(PackedProduct(
            rows=ks.count, columns=samples, depth=pair.ps.count, a=weighted.at, a_row=1, a_column=weighted.stride,
            b=products, b_row=samples, c=out + (i * inner.count + place(inner, ks.first)) * samples, c_row=samples,
            add=False,
        ), work)
    work.scratch.top = mark
    return work.check()


cdef int weigh_last_pair(
    const Integral *integral, const Pair *pair, Span inner, double *sums, double *out, Workspace work
) except -1 nogil:
    """Fill out[i, k, sample, l3] with the factors that multiply the first pair's samples. `sums` is scratch for one P.

    A factor is P_34 times the weight of its node. It is doubled to stand for -m too, unless m is 0. Its imaginary part
    changes sign, so that the sum over samples is the real part of the product.
    """
    cdef Span ls = pair.legs[0].ls, ks
    cdef Py_ssize_t nodes = integral.nodes, start, node
    cdef int n, i, k, part
    cdef double factor
    for n in range(ls.count):
        sum_pair(integral, pair, ls.first + 2 * n, pair.legs[1].ls.first, inner, sums, work)
        ks = meet(inner, couple(ls.first + 2 * n, pair.legs[1].ls.first))
        for i in range(pair.outer.count):
            for k in range(place(inner, ks.first), place(inner, ks.first) + ks.count):
                for part in range(2 * RULES):
                    start = <Py_ssize_t>(i * inner.count + k) * integral.samples + part * nodes
                    factor = (2 if pair.m else 1) * (-1 if part & 1 else 1)
                    for node in range(nodes):
                        out[(start + node) * ls.count + n] = (
                            factor * integral.weights[part // 2 * nodes + node] * sums[start + node]
                        )
    return 0


cdef int add_projection(const Integral *integral, int m, Span firsts, Workspace work) except -1 nogil:
    """Add the terms of m and -m to the integral's `out`, for the l in `firsts` on the first leg."""
    cdef Span outer = within(integral.outer, m, last(integral.outer))
    cdef Span inner = within(integral.inner, m, last(integral.inner))
    if not (outer.count and inner.count):
        return 0
    cdef Mark mark = work.scratch.top
    cdef Span seconds = integral.legs[1].ls, thirds = integral.legs[2].ls, rows, columns
    cdef Py_ssize_t size = <Py_ssize_t>outer.count * inner.count * integral.samples, start
    cdef const Py_ssize_t *strides = &integral.strides[0]
    cdef double *left = <double *>work.take(seconds.count * size * sizeof(double))  # [l2, i, k, sample]
    cdef double *right = <double *>work.take(thirds.count * size * sizeof(double))  # [i, k, sample, l3]
    cdef double *out
    cdef Pair first_pair, last_pair
    cdef int l, n, second, i, k, rule
    open_pair(&first_pair, integral.legs, m, outer, work)
    open_pair(&last_pair, integral.legs + 2, -m, outer, work)
    weigh_last_pair(integral, &last_pair, inner, left, right, work)
    for n in range(firsts.count):
        l = firsts.first + 2 * n
        for second in range(seconds.count):
            sum_pair(integral, &first_pair, l, seconds.first + 2 * second, inner, left + second * size, work)
        for k in range(inner.count):
            rows = meet(seconds, couple(l, inner.first + 2 * k))
            columns = meet(thirds, couple(integral.legs[3].ls.first, inner.first + 2 * k))
            if not (rows.count and columns.count):
                continue
            out = (
                integral.out + place(integral.outer, outer.first) * strides[1]
                + (place(integral.inner, inner.first) + k) * strides[2] + place(integral.legs[0].ls, l) * strides[3]
                + place(seconds, rows.first) * strides[4]
            )
            for i in range(outer.count):
                for rule in range(RULES):
                    start = <Py_ssize_t>(i * inner.count + k) * integral.samples + 2 * rule * integral.nodes
                    packed_product(PackedProduct(
                        rows=rows.count, columns=columns.count, depth=2 * integral.nodes,
                        a=left + place(seconds, rows.first) * size + start, a_row=size, a_column=1,
                        b=right + start * thirds.count + place(thirds, columns.first), b_row=thirds.count,
                        c=out + rule * strides[0] + i * strides[1], c_row=strides[4], add=True,
                    ), work)
    work.scratch.top = mark
    return 0


def add_boosters(
    legs, const double[:, ::1] weights, outer, inner, firsts, double[:, :, :, :, :, :] out, Workspace work
):
    """Add C to out[rule, i, k, l1, l2, l3], for the ranges `outer` of i and `inner` of k, and for the l1 in `firsts`.

    The l3 count from the first that couples to k.
    A leg is (j, its range of l, its boosts). The last axis of `out` is contiguous, and may be read past its end.
    """
    cdef Integral integral
    cdef const double[:, :, :, :, ::1] boosts
    cdef int n, m
    for n, (j, ls, boosts) in enumerate(legs):
        integral.legs[n] = Leg(j, Span(ls.start, len(ls)), &boosts[0, 0, 0, 0, 0])
    integral.outer = Span(outer.start, len(outer))
    integral.inner = Span(inner.start, len(inner))
    integral.nodes = weights.shape[1]
    integral.samples = 2 * RULES * integral.nodes
    integral.weights = &weights[0, 0]
    integral.out = &out[0, 0, 0, 0, 0, 0]
    for n in range(5):
        integral.strides[n] = out.strides[n] // sizeof(double)
    cdef Span some = Span(firsts.start, len(firsts))
    cdef Mark mark = work.scratch.top
    cdef unsigned mode = flush_subnormals()
    try:
        with nogil:
            for m in range(integral.outer.first & 1, last(integral.outer) + 1, 2):
                add_projection(&integral, m, some, work)
    finally:
        restore_subnormals(mode)
        work.scratch.top = mark
