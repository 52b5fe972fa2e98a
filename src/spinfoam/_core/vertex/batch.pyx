"""Many small vertices, one after another, sharing the tables in a workspace's cache."""

from libc.math cimport INFINITY, NAN, fabs

from .doubled cimport DD, Scaled, scaled, scaled_mul
from .fusion cimport Scale, fill_petal
from .kernels cimport flush_subnormals, restore_subnormals
from .ladder cimport fill_level
from .network cimport (
    SQUARED,
    Kind,
    Network,
    bound,
    bound_level,
    find_tables,
    plan,
    rounding,
    set_weights,
    sum_level,
    total,
)
from .slices cimport TILE, slice_terms
from .spans cimport last
from .workspace cimport Mark, Workspace

cdef double LARGE = 1.5e6  # nanoseconds; a longer vertex is worth threads of its own
cdef double FAINTEST = 1e-120  # below this bound, underflow may have dropped terms that matter

FAINTEST_BOUND = FAINTEST
METHODS = ("selection rule", "double", "double, twice", "double-double", "exact")

cdef enum:
    DOUBLE = 1
    DOUBLE_DOUBLE = 3


cdef int evaluate(Network *net, bint wide, Workspace work) except -1 nogil:
    cdef int n, m, count = net.minus.windows[0].count
    cdef bint distinct = net.graph.plus == &net.plus
    find_tables(net, wide, work)
    for m in range(net.minus.ms.first, last(net.minus.ms) + 1, 2):
        fill_level(&net.minus, m, work)
    if distinct:
        for m in range(net.plus.ms.first, last(net.plus.ms) + 1, 2):
            fill_level(&net.plus, m, work)
    for n in range(10):
        if net.petals[n] and not net.petals[n].filled:
            fill_petal(net.petals[n], work)
    set_weights(net, work)
    if net.kind != SQUARED:
        for n in range(net.minus.ms.count):
            bound_level(net, 0, n, work)
        for n in range(net.plus.ms.count if distinct else 0):
            bound_level(net, 1, n, work)
    if net.sliced:
        for n in range((net.minus.windows[2].count + TILE - 1) // TILE):
            slice_terms(&net.graph, n, 0, count, net.parts + n * count, work)
    else:
        for n in range(net.minus.ms.count):
            sum_level(net, n, work)
    return 0


cdef int vertex(const int *row, Kind kind, Scale scale, double rtol, double *out, Workspace work) except -1 nogil:
    cdef Network net
    cdef DD value
    cdef Scaled result
    cdef double size, error
    cdef int wide
    out[0] = out[1] = out[2] = out[3] = out[4] = 0
    if not plan(&net, row, kind, scale, work):
        return 0
    if net.filling + net.summing > LARGE and not net.small:
        out[3] = NAN
        return 0
    for wide in range(2):
        evaluate(&net, wide, work)
        out[4] = DOUBLE_DOUBLE if wide else DOUBLE
        value, size = total(&net), bound(&net)
        error = size * rounding(&net)
        if size > FAINTEST and error <= rtol * (fabs(value.hi) - error):
            result = scaled_mul(scaled(value, 0), net.factor)
            out[0], out[1], out[2] = result.x.hi, result.x.lo, result.exponent
            out[3] = error / (fabs(value.hi) - error)
            return 0
        # Small spins cancel by some eight digits at most, so twenty-four mean an exact zero.
        if net.small and (size == 0 or (wide and fabs(value.hi) <= error)):
            return 0
    out[3] = INFINITY
    return 0


def evaluate_rows(const int[:, ::1] rows, int kind, int scale, double rtol, double[:, ::1] out, Workspace work):
    """Each row of `out` becomes (high, low, exponent, relative error, index into METHODS).

    The error is nan for a vertex that is too large for this function, and inf for one that needs
    exact arithmetic.
    """
    cdef Py_ssize_t n
    cdef Mark mark = work.scratch.top
    cdef unsigned mode = flush_subnormals()
    try:
        with nogil:
            for n in range(rows.shape[0]):
                work.check()
                work.trim()
                vertex(&rows[n, 0], <Kind>kind, <Scale>scale, rtol, &out[n, 0], work)
                work.scratch.top = mark
    finally:
        restore_subnormals(mode)
