"""The weights on the five nodes, which are all that tells one model's vertex from another's.

    BC        1 / (a+1) on the diagonal a = b, and the factor (-1)^S
    BF        1 / (i+1) on the one channel a = i, and a factor for the normalisation
    FUSED     (-1)^((a+b)/2) P(a, b) Q(a, b), from the node's two petals

The plain twin of this kernel is examples/plain/epr_vertex.py.
"""

from libc.math cimport fabs, frexp, ldexp
from libc.string cimport memset

from ..base.doubled cimport DD, Scaled, dd, dd_div, dd_mul, dd_shift, parity_sign, scaled_mul, scaled_sqrt, whole
from ..base.spans cimport Span, moved, padded
from ..base.workspace cimport Table, window
from ..symbols.deformed cimport q_number
from ..symbols.factorials cimport theta_size
from ..symbols.petals cimport RAW
from .ladder cimport before
from .plan cimport BC, BF, FIRST_I, FUSED

cdef double UNDERFLOW = 1e-290  # the most that a product of two petals can lose


cdef int set_margins(Plan *plan, int e, const View *sizes, Workspace work) except -1 nogil:
    """Set the margins of node e from sizes[a, b], which are upper bounds on |weights[e]|."""
    cdef int rows = plan.minus.windows[e].count, columns = plan.plus.windows[e].count, p, q
    cdef double *row_sums
    cdef double *column_sums
    plan.sizes[e] = sizes[0]
    if plan.graph.diagonal:
        plan.margins[0][e] = plan.margins[1][e] = sizes[0]
        return 0
    work.matrix(&plan.margins[0][e], 1, padded(rows) + columns, False)
    plan.margins[1][e] = moved(&plan.margins[0][e], 0, padded(rows))
    row_sums = plan.margins[0][e].at
    column_sums = plan.margins[1][e].at
    memset(row_sums, 0, plan.margins[0][e].stride * sizeof(double))
    for p in range(rows):
        for q in range(columns):
            row_sums[p] += sizes.at[p * sizes.stride + q]
            column_sums[q] += sizes.at[p * sizes.stride + q]
    return 0


cdef int fuse(Plan *plan, int e, Workspace work) except -1 nogil:
    """Set the FUSED weights of node e, with their sizes and margins, and multiply their share into `plan.factor`.

    Unless the spins are small, the weights are scaled by a power of two, so that they cannot underflow.
    """
    cdef Span rows = plan.minus.windows[e], columns = plan.plus.windows[e]
    cdef const Table *p_petal = plan.petals[2 * e]
    cdef const Table *q_petal = plan.petals[2 * e + 1]
    cdef View p = window(p_petal, rows, columns), q = window(q_petal, rows, columns), sizes
    cdef View *weights = &plan.graph.weights[e]
    cdef bint diagonal = plan.graph.diagonal, wide = plan.graph.wide
    cdef int row, column, a_index, shift = 0, height = 1 if diagonal else rows.count
    cdef const double *x
    cdef const double *y
    cdef Py_ssize_t at
    cdef double largest = 0, noise, x_noise, y_noise, sign, rescale
    cdef double per_rounding = 1 / (wide_petal_noise(plan) if wide else narrow_rounding())
    cdef DD value
    work.matrix(weights, height, columns.count, wide)
    work.matrix(&sizes, height, columns.count, False)
    for row in range(height):
        for column in range(columns.count):
            a_index = column if diagonal else row
            x = p.at + a_index * p.stride + column
            y = q.at + a_index * q.stride + column
            at = row * sizes.stride + column
            sign = parity_sign(((rows.first + columns.first) >> 1) + a_index + column)
            if wide:
                value = dd_shift(dd_mul(dd(x[0], x[p.plane]), dd(y[0], y[q.plane])), sign)
                weights.at[at], weights.at[at + weights.plane] = value.hi, value.lo
            else:
                weights.at[at] = sign * x[0] * y[0]
            x_noise, y_noise = x[2 * p.plane], y[2 * q.plane]
            noise = x_noise * (fabs(y[0]) + y_noise) + fabs(x[0]) * y_noise
            if not plan.small and x_noise and y_noise:
                noise += UNDERFLOW
            sizes.at[at] = fabs(weights.at[at]) + noise * per_rounding
            largest = max(largest, sizes.at[at])
    if not plan.small:
        frexp(largest, &shift)
        rescale = ldexp(1, -shift)
        for row in range(height):
            for at in range(row * sizes.stride, row * sizes.stride + columns.count):
                sizes.at[at] *= rescale
                weights.at[at] *= rescale
                if wide:
                    weights.at[at + weights.plane] *= rescale
    plan.factor = scaled_mul(
        plan.factor, scaled_mul(p_petal.factors[<int>plan.scale], q_petal.factors[<int>plan.scale])
    )
    plan.factor.exponent += shift
    return set_margins(plan, e, &sizes, work)


cdef int set_inverse_dimensions(Plan *plan, int e, Workspace work) except -1 nogil:
    """Set the weights of BC and BF at node e: one row of 1 / (a + 1), or of 1 / [a + 1] at a root of unity."""
    cdef Span channels = plan.minus.windows[e]
    cdef View *weights = &plan.graph.weights[e]
    cdef DD dimension, value
    cdef int n
    work.matrix(weights, 1, channels.count, plan.graph.wide)
    for n in range(channels.count):
        dimension = q_number(plan.minus.q, channels.first + 2 * n + 1)
        if plan.graph.wide:
            value = dd_div(dd(1, 0), dimension)
            weights.at[n], weights.at[n + weights.plane] = value.hi, value.lo
        else:
            weights.at[n] = 1 / dimension.hi
    return set_margins(plan, e, weights, work)


cdef Scaled single_factor(const Plan *plan) noexcept nogil:
    """The factor that gives BF's single 15j symbol the normalisation of `plan.scale`."""
    cdef const int *j = &plan.row[0]
    cdef Scaled square = whole(1)
    cdef int e, i
    for e in range(5):
        i = j[FIRST_I + e]
        if plan.scale == RAW:
            square = scaled_mul(square, theta_size(j[e], j[5 + e], i))
            square = scaled_mul(square, theta_size(j[5 + before(before(e))], j[before(e)], i))
        else:
            square = scaled_mul(square, whole(i + 1))
    return scaled_sqrt(square)


cdef int set_weights(Plan *plan, Workspace work) except -1 nogil:
    """Set the weights of all five nodes, and `plan.factor`. The petals must be filled."""
    cdef int e, spin_sum = 0
    plan.factor = whole(1)
    for e in range(5):
        if plan.kind == FUSED:
            fuse(plan, e, work)
        else:
            set_inverse_dimensions(plan, e, work)
        spin_sum += plan.row[e] + plan.row[5 + e]
    if plan.kind == BF:
        plan.factor = single_factor(plan)
    elif plan.kind == BC:
        plan.factor = whole(parity_sign(spin_sum))
    return 0
