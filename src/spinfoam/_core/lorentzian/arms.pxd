from ..base.spans cimport Span, between, couple, meet
from ..base.workspace cimport Workspace


# One of two mirror images. The names in brackets are those of the left arm, and of the right one.
cdef struct Arm:
    int joining  # the face between the gauge-fixed node and the arm's own (j0, j4)
    int crossing  # the gauge-fixed face that passes the arm's node by (j5, j8)
    Span nears  # the face to the next node (q, s)
    Span fars  # the face to the node after that (v, w)
    Span ys
    Span channels  # of the arm's node (k1, k4)
    Span ends  # the channels of the next node (k2, k3)
    int width  # the number of states of the arm's node (b, e)
    int band  # the most near spins that couple to one end
    const double *booster  # [far, near, channel, the y that couple to it, state]
    int y_band  # the most y that couple to one channel
    bint is_check
    bint is_single  # whether its targets take floats

# Where an arm goes, with the strides of [end, near, y, state].
# Nears and ys count from the first live one.
cdef struct Target:
    void *at
    Py_ssize_t end, near, y, state

cdef double *first_rungs(const Arm *arm, int m, Span gauged, bint weighted, Workspace work) except NULL nogil
cdef int extend(
    const Arm *arm, int m, int far, Span gauged, const double *rungs, const Target *out, Workspace work
) except -1 nogil


cdef inline Span up_to(Span spins, int shell) noexcept nogil:
    return between(spins.first, spins.first + 2 * shell)


cdef inline Span live_ys(const Arm *arm, int m, int a) noexcept nogil:
    return meet(arm.ys, couple(m, a))


cdef inline Span live_nears(const Arm *arm, int end, int shell) noexcept nogil:
    return meet(up_to(arm.nears, shell), couple(end, arm.crossing))
