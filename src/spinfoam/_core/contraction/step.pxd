from libc.string cimport memset

from .bonds cimport Bond, Layout, List
from .kernels cimport ROW, PanelProduct, simd
from .spans cimport Span, View, couple, meet, moved, place
from .workspace cimport Table, Workspace


# A step at one pair (m, m').
cdef struct Site:
    int m, m2
    const Layout *source
    const Layout *target
    bint starts, continues  # whether it will act on starting panels, and on others
    void *tables  # whatever the step's `prepare` made

# Estimated operations: to prepare a step, to apply it to a panel, and to apply it to a starting panel.
cdef struct Effort:
    double preparing, applying, starting


cdef class Step:
    cdef readonly Bond source, target
    cdef List summed[2]  # the even and the odd values of j_{1,e}
    cdef const double *weights
    cdef list buffers
    cdef public double gain

    cdef Effort effort(self, const Site *site) noexcept nogil
    cdef double scratch_bytes(self, const Site *site) noexcept nogil
    cdef int prepare(self, Site *site, Workspace work) except -1 nogil
    cdef int apply(
        self, const Site *site, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil


cdef inline const double *weight_of(Step step, int c, int x, int odd, int slot) noexcept nogil:
    cdef int count = step.summed[0].count + step.summed[1].count
    cdef Py_ssize_t pair = <Py_ssize_t>c * step.target.crossing.count + x
    return step.weights + 2 * (pair * count + odd * step.summed[0].count + slot)


cdef inline View window(const Table *table, Span rows, Span columns) noexcept nogil:
    return moved(&table.entries, place(table.rows, rows.first), place(table.columns, columns.first))


cdef inline Span reached(int j1, int other, Span among) noexcept nogil:
    return meet(couple(j1, other), among)


cdef inline void plain_product(PanelProduct *p) noexcept nogil:
    # One real matrix with adjacent columns, from adjacent panel rows to adjacent panel rows.
    p.a_column = 1
    p.a_imaginary = 0
    p.b_row = p.c_row = ROW


cdef inline void run(const PanelProduct *p, Workspace work) noexcept nogil:
    simd.panel_product(p)
    work.flop += (4.0 if p.a_imaginary else 2.0) * ROW * p.m * p.k


cdef inline void set_units(double *panel, int first, int count) noexcept nogil:
    # Rows first to first + count - 1 of a panel of unit vectors.
    cdef int n
    memset(panel + <Py_ssize_t>first * ROW, 0, count * ROW * sizeof(double))
    for n in range(count):
        panel[<Py_ssize_t>(first + n) * ROW + n] = 1
