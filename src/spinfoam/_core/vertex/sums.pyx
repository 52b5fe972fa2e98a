"""The sum of a weighed vertex, and a bound on its rounding error. Levels may go in any order, on any threads.

Rounding errors are proportional to the sum of the terms' magnitudes. By the Cauchy-Schwarz
inequality that sum is at most B = (sum over m of |w_m|_r) (sum over m of |w_m|_c), where w_m is the
share of m in W, and the norms are weighted by the row sums r and column sums c of |weights|.
B costs only O(j^4).
"""

from libc.math cimport sqrt

from ..base.doubled cimport dd, dd_add, dd_shift
from ..simd.kernels cimport arithmetic
from ..symbols.recurrence cimport recurrence_error
from .graph cimport Graph
from .plan cimport BC, FUSED
from .ring cimport ring_term
from .weights cimport longest_window, narrow_rounding, wide_petal_noise

cdef double ROUNDINGS_IN_A_TERM = 32
cdef double ROUNDINGS_IN_A_SUM = 4  # times the square root of its length
cdef double DEFORMED_ROUNDINGS = 16  # a factor for double-double at a root of unity, where each [n] is itself rounded


cdef int bound_level(Plan *plan, int side, int level, Workspace work) except -1 nogil:
    """Store the norm |w_m| of one level of the minus ladder (side 0) or of the plus ladder (side 1).

    Its square is a term of the ring that has this ladder on both sides, with the margins as diagonal weights.
    """
    cdef Graph square = plan.graph
    cdef DD term
    cdef int e
    square.minus = square.plus = &plan.plus if side else &plan.minus
    square.diagonal = True
    square.wide = False
    square.ops = arithmetic(False)
    for e in range(5):
        square.weights[e] = plan.margins[side][e]
    ring_term(&square, level, level, &term, work)
    plan.norms[side][level] = sqrt(term.hi)
    return 0


cdef int sum_levels(Plan *plan, int first, int stop, Workspace work) except -1 nogil:
    """Sum the ring's terms over m' into `plan.parts`, for the levels first to stop - 1 of the minus ladder.

    The levels take each m' in turn, so that its rungs are fetched into the cache once for all of them.
    For BC, the terms with m' = m give the norms, so `bound_level` is not needed.
    """
    cdef bint symmetric = plan.graph.symmetric
    cdef int level, other, count = stop if symmetric else plan.plus.ms.count if plan.graph.plus else 1
    cdef DD term
    for level in range(first, stop):
        plan.parts[level] = dd(0, 0)
    for other in range(count):
        for level in range(max(first, other) if symmetric else first, stop):
            ring_term(&plan.graph, level, other, &term, work)
            if plan.kind == BC and other == level:
                plan.norms[0][level] = sqrt(term.hi)
            plan.parts[level] = dd_add(plan.parts[level], dd_shift(term, 2 if symmetric and other < level else 1))
    return 0


cdef DD total(const Plan *plan) noexcept nogil:
    """The vertex, but for `plan.factor`."""
    cdef DD result = dd(0, 0)
    cdef int n
    for n in range(plan.part_count):
        result = dd_add(result, plan.parts[n])
    return result


cdef double bound(const Plan *plan) noexcept nogil:
    """The bound B on the sum of the terms' magnitudes, in the same units as `total`."""
    cdef double minus = 0, plus = 0, margin
    cdef int n, e
    for n in range(plan.minus.ms.count):
        minus += plan.norms[0][n]
    if plan.graph.plus:
        for n in range(plan.plus.ms.count):
            plus += plan.norms[1][n]
        return minus * plus
    for e in range(5):
        margin = 0
        for n in range(plan.minus.windows[e].count):
            margin += plan.margins[0][e].at[n]
        minus *= sqrt(margin)
    return minus


cdef double rounding(const Plan *plan) noexcept nogil:
    """The rounding error per unit of B."""
    cdef int longest = longest_window(plan)
    cdef double roundings = ROUNDINGS_IN_A_TERM + ROUNDINGS_IN_A_SUM * sqrt(longest)
    if plan.graph.wide:
        roundings *= DEFORMED_ROUNDINGS if plan.minus.q else 1
        return roundings * recurrence_error(longest) + (wide_petal_noise(plan) if plan.kind == FUSED else 0)
    return roundings * narrow_rounding()
