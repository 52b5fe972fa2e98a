from ..base.spans cimport Span, between, couple, meet
from ..base.workspace cimport Workspace


# One arm of the sum in sums.pyx. The left arm crosses node 1 and ends on node 2. The right arm, its mirror image,
# crosses node 4 and ends on node 3. The names in brackets are those of the left arm, and of the right one.
cdef struct Arm:
    int joining  # the face between the gauge-fixed node and the arm's own (j0, j4)
    int crossing  # the face between the gauge-fixed node and the next one (j5, j8)
    Span nears  # the spins of the face from the arm's node to the next one (q, s)
    Span fars  # the spins of the face to the node after that (v, w)
    Span ys  # the spins of the face between the two arms' nodes
    Span channels  # of the arm's node (k1, k4)
    Span ends  # the channels of the next node (k2, k3)
    int width  # the number of states of the arm's node (b, e)
    int band  # the most near spins that couple to one end
    const double *booster  # [far, near, channel, the y that couple to it, state]
    int y_band  # the most y that couple to one channel
    bint is_check  # whether the arm belongs to the check, and not to the sum itself
    bint is_single  # whether its targets take floats

# The array that `extend` writes an arm to, for one a, with the strides of its axes [end, near, y, state].
# A spin is **live** if it couples. The axes of the nears and of the ys start at the first live one.
cdef struct Target:
    void *at
    Py_ssize_t end, near, y, state

cdef double *first_rungs(const Arm *arm, int m, Span gauged, bint weighted, Workspace work) except NULL nogil
cdef int extend(
    const Arm *arm, int m, int far, Span gauged, const double *rungs, const Target *out, Workspace work
) except -1 nogil


cdef inline Span up_to(Span spins, int shell) noexcept nogil:
    # The spins of a face up to a shell.
    return between(spins.first, spins.first + 2 * shell)


cdef inline Span live_ys(const Arm *arm, int m, int a) noexcept nogil:
    # The y that couple to m and a.
    return meet(arm.ys, couple(m, a))


cdef inline Span live_nears(const Arm *arm, int end, int shell) noexcept nogil:
    # The near spins up to a shell that couple to an end.
    return meet(up_to(arm.nears, shell), couple(end, arm.crossing))
