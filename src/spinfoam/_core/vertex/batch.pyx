"""Many small vertices, one after another, sharing the tables in a workspace's cache."""

from libc.math cimport INFINITY, NAN, fabs

from ..base.doubled cimport DD, Scaled, scaled, scaled_mul
from ..base.spans cimport last
from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from ..symbols.deformed cimport RootOfUnity, tables_of
from ..symbols.petals cimport Scale, fill_petal
from .ladder cimport fill_level
from .plan cimport BC, Kind, Plan, find_tables, has_two_ladders, make_plan
from .slices cimport slice_terms, tile_count
from .sums cimport bound, bound_level, rounding, sum_levels, total
from .weights cimport set_weights

cdef double LARGE = 1.5e6  # nanoseconds; a longer vertex is worth threads of its own
cdef double FAINTEST = 1e-120  # below this bound, underflow may have dropped terms that matter
cdef int NEAR_ONE = 1000  # beyond this r, a vertex that is zero at q = 1 may be tiny at q and yet not zero

FAINTEST_BOUND = FAINTEST


# How the value of a vertex was settled.
cpdef enum Method:
    SELECTION_RULE
    DOUBLE
    DOUBLE_TWICE  # in doubles, with the error taken from a second sum on tables that were shaken
    DOUBLE_DOUBLE
    EXACT


cdef int evaluate(Plan *plan, bint wide, Workspace work) except -1 nogil:
    """Fill a plan's tables and weights, and take its sums and bounds; in double-double if `wide`."""
    cdef int n, m, channels = plan.minus.windows[0].count
    find_tables(plan, wide, work)
    for m in range(plan.minus.ms.first, last(plan.minus.ms) + 1, 2):
        fill_level(&plan.minus, m, work)
    if has_two_ladders(plan):
        for m in range(plan.plus.ms.first, last(plan.plus.ms) + 1, 2):
            fill_level(&plan.plus, m, work)
    for n in range(10):
        if plan.petals[n] and not plan.petals[n].filled:
            fill_petal(plan.petals[n], work)
    set_weights(plan, work)
    if plan.kind != BC:
        for n in range(plan.minus.ms.count):
            bound_level(plan, 0, n, work)
        for n in range(plan.plus.ms.count if has_two_ladders(plan) else 0):
            bound_level(plan, 1, n, work)
    if plan.sliced:
        for n in range(tile_count(&plan.minus)):
            slice_terms(&plan.graph, n, 0, channels, plan.parts + n * channels, work)
    else:
        sum_levels(plan, 0, plan.minus.ms.count, work)
    return 0


cdef int small_vertex(
    const int *row, Kind kind, Scale scale, const Deformation *q, double rtol, Result *out, Workspace work
) except -1 nogil:
    """Evaluate the vertex of one row in doubles, and again in double-double if that misses `rtol`.

    If the vertex is too large, or needs exact arithmetic, `out.error` says so as `Result` describes. The caller gives
    back the scratch memory.
    """
    cdef Plan plan
    cdef DD value
    cdef Scaled result
    cdef double size, error
    cdef int wide
    out[0] = Result(0, 0, 0, 0, <int>SELECTION_RULE)
    if not make_plan(&plan, row, kind, scale, q, work):
        return 0
    if plan.filling_time + plan.summing_time > LARGE and not plan.small:
        out.error = NAN
        return 0
    for wide in range(2):
        evaluate(&plan, wide, work)
        out.method = <int>(DOUBLE_DOUBLE if wide else DOUBLE)
        value = total(&plan)
        size = bound(&plan)
        error = size * rounding(&plan)
        if size > FAINTEST and error <= rtol * (fabs(value.hi) - error):
            result = scaled_mul(scaled(value, 0), plan.factor)
            out.high, out.low, out.exponent = result.x.hi, result.x.lo, result.exponent
            out.error = error / (fabs(value.hi) - error)
            return 0
        # At small spins, a vertex that is not zero cancels by some eight digits at most. One that is lost in the
        # error of double-doubles has cancelled by twenty-six, and so is exactly zero.
        if plan.small and (size == 0 or (wide and fabs(value.hi) <= error and not (q and q.r > NEAR_ONE))):
            return 0
    out.error = INFINITY
    return 0


def evaluate_rows(
    const int[:, ::1] rows, Kind kind, Scale scale, RootOfUnity root, double rtol, double[:, ::1] out, Workspace work
):
    """Evaluate the vertex at each of rows[n, 45], and fill out[n, 5] with the fields of `Result`."""
    cdef Py_ssize_t n
    cdef Mark mark = work.scratch.top
    cdef unsigned mode = flush_subnormals()
    try:
        with nogil:
            for n in range(rows.shape[0]):
                work.check()
                work.trim()
                small_vertex(&rows[n, 0], kind, scale, tables_of(root), rtol, <Result *>&out[n, 0], work)
                work.scratch.top = mark
    finally:
        restore_subnormals(mode)
