from libc.string cimport memset

from ..base.spans cimport Span, couple, meet
from ..base.workspace cimport Workspace
from ..simd.kernels cimport PANEL_ROW, PanelProduct, simd
from .bonds cimport Bond, Layout, SpinList


# What a step needs to know of one pair (m, m').
cdef struct Pair:
    int m, m2  # m and m'
    const Layout *source
    const Layout *target
    bint takes_units  # whether the step will act on panels of unit vectors
    bint takes_full  # whether the step will act on panels that are not unit vectors
    bint single  # whether the step works in single precision
    double norm  # in single precision, an upper bound on the norm of the panel that the step is about to act on
    void *prepared  # whatever the step's `prepare` made

# Estimated operations of a step at one pair, in flop at the speed of a large product.
cdef struct Flop:
    double preparing  # once for the pair
    double on_full  # to apply the step to a panel
    double on_units  # to apply the step to a panel of unit vectors


cdef class Step:
    cdef readonly Bond source, target
    cdef SpinList summed[2]  # the even and the odd values of j_{1,e}; a slot is an index into one of these
    cdef const double *weights  # complex [c, x, j1], with the even j1 first
    cdef list buffers  # keeps alive the arrays that the step points into
    cdef public double gain  # what the step would multiply a norm by if nothing cancelled
    cdef readonly bint has_singles  # whether it can work in single precision

    cdef Flop flop(self, const Pair *pair) noexcept nogil
    cdef double scratch_bytes(self, const Pair *pair) noexcept nogil
    cdef int prepare(self, Pair *pair, Workspace work) except -1 nogil
    cdef int apply(
        self, const Pair *pair, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil


cdef inline const double *weight_of(Step step, int c, int x, int odd, int slot) noexcept nogil:
    # The complex weight of one term. c and x are indices into the crossing spins of the source and of the target, and
    # the term's j1 is at `slot` in summed[odd].
    cdef int count = step.summed[0].count + step.summed[1].count
    cdef Py_ssize_t crossings = <Py_ssize_t>c * step.target.crossing.count + x
    return step.weights + 2 * (crossings * count + odd * step.summed[0].count + slot)


cdef inline Span reached(int j1, int other, Span among) noexcept nogil:
    # The channels in `among` that the faces j1 and `other` can couple to.
    return meet(couple(j1, other), among)


cdef inline void plain_product(PanelProduct *product) noexcept nogil:
    # Set the strides for a real matrix with adjacent columns, from adjacent panel rows to adjacent panel rows.
    product.column_stride = 1
    product.imaginary = 0
    product.source_stride = product.target_stride = PANEL_ROW


cdef inline void multiply_panel(const PanelProduct *product, Workspace work) noexcept nogil:
    simd.panel_product(product)
    work.flop += (4.0 if product.imaginary else 2.0) * PANEL_ROW * product.rows * product.depth


cdef inline void set_units(double *panel, int first, int count) noexcept nogil:
    # Write rows first to first + count - 1 of a panel, so that lane n is the unit vector of row first + n. The other
    # rows must be zero already.
    cdef int n
    memset(panel + <Py_ssize_t>first * PANEL_ROW, 0, count * PANEL_ROW * sizeof(double))
    for n in range(count):
        panel[<Py_ssize_t>(first + n) * PANEL_ROW + n] = 1
