"""A step of the ring: the linear map from the bond at node e to the bond at node e + 1.

It sums over j_{1,e}, takes in the crossing spin c = j_{2,e-1}, and gives out x = j_{2,e}. It acts on
panels, so no trace needs more memory than a few of those. The subclasses are its algorithms.
"""

from .bonds cimport make_list


cdef class Step:
    def __init__(self, Bond source, Bond target, summed, const double[:, :, ::1] weights):
        """`summed` lists j_{1,e}, even values first. weights[c, x, j1] are complex, as pairs of doubles."""
        self.source = source
        self.target = target
        self.buffers = [weights]
        self.summed[0] = make_list([j for j in summed if not j & 1], self.buffers)
        self.summed[1] = make_list([j for j in summed if j & 1], self.buffers)
        self.weights = &weights[0, 0, 0]

    cdef Flop flop(self, const Pair *pair) noexcept nogil:
        """Estimate the step's operations at one pair (m, m'). The estimates choose the algorithm and split the work."""

    cdef double scratch_bytes(self, const Pair *pair) noexcept nogil:
        """About the scratch memory that `prepare` holds on to."""

    cdef int prepare(self, Pair *pair, Workspace work) except -1 nogil:
        """Make what `apply` needs at one pair (m, m'), in scratch memory, and point pair.prepared at it."""

    cdef int apply(
        self, const Pair *pair, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        """out = step(panel), where the panel is zero outside rows first to stop - 1."""
