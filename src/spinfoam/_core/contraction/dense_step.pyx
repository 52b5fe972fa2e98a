"""The step of BC as a dense matrix, with which a trace costs O(j^8):

    M[(x, a'), (c, a)] = sum over j1 of weight[c, x, j1] U(a', a; m) U(a', a; m').
"""

cimport cython
from libc.string cimport memset

from ..base.spans cimport PAD, Span, moved, place
from ..base.workspace cimport window
from ..simd.kernels cimport LANES, PANEL_ROW, PanelProduct, simd
from ..symbols.recurrence cimport whole_matrix
from .step cimport Flop, multiply_panel, plain_product, reached, weight_of

# The cost of adding one j1 to the matrix, in flop at the speed of a large product, from fits to timings.
cdef double ENTRY_FLOP = 15  # for each entry
cdef double BLOCK_FLOP = 1500  # for each (c, x)


cdef int open_matrix(Step step, Pair *pair, Workspace work) except -1 nogil:
    """Point pair.prepared at a new Matrix of zeros in scratch memory. The caller sets its `columns`."""
    cdef Matrix *matrix = <Matrix *>work.take(sizeof(Matrix))
    pair.prepared = matrix
    work.matrix(&matrix.entries, pair.target.size, pair.source.size + PAD, True)
    memset(matrix.entries.at, 0, 2 * matrix.entries.plane * sizeof(double))
    matrix.columns = <int *>work.take(2 * step.target.crossing.count * sizeof(int))
    return 0


cdef int apply_matrix(
    Step step, const Pair *pair, const double *panel, int first, int stop, double *out, Workspace work
) except -1 nogil:
    """`Step.apply` for a step whose prepared data is a Matrix."""
    cdef const Matrix *matrix = <Matrix *>pair.prepared
    cdef PanelProduct product
    cdef int x, column
    plain_product(&product)
    product.row_stride = matrix.entries.stride
    product.imaginary = matrix.entries.plane
    for x in range(step.target.crossing.count):
        work.check()
        column = max(first, matrix.columns[2 * x])
        product.rows = pair.target.starts[x + 1] - pair.target.starts[x]
        product.depth = max(0, min(stop, matrix.columns[2 * x + 1]) - column)
        product.matrix = moved(&matrix.entries, pair.target.starts[x], column).at
        product.source = panel + <Py_ssize_t>column * PANEL_ROW
        product.target = out + <Py_ssize_t>pair.target.starts[x] * PANEL_ROW
        multiply_panel(&product, work)
    return 0


@cython.final
cdef class DenseStep(Step):
    cdef public double density  # the share of the weights that is not zero
    cdef public double coverage  # the share of the matrix that `apply` goes through

    cdef Flop flop(self, const Pair *pair) noexcept nogil:
        cdef double entries = <double>pair.source.size * pair.target.size
        cdef double blocks = <double>self.source.crossing.count * self.target.crossing.count
        cdef double summed = (self.summed[0].count + self.summed[1].count) * self.density / 2
        cdef double applying = 4 * PANEL_ROW * entries * self.coverage
        cdef double preparing = summed * (ENTRY_FLOP * entries + BLOCK_FLOP * blocks)
        return Flop(preparing, applying, applying * min(1.0, <double>LANES / pair.source.size))

    cdef double scratch_bytes(self, const Pair *pair) noexcept nogil:
        return 16.0 * pair.target.size * (pair.source.size + 2 * PAD)

    cdef int prepare(self, Pair *pair, Workspace work) except -1 nogil:
        cdef Matrix *matrix
        cdef int c, x, odd, slot, j1, old, new
        cdef const double *weight
        cdef Span rows, columns
        cdef View minus, plus, to
        open_matrix(self, pair, work)
        matrix = <Matrix *>pair.prepared
        for x in range(self.target.crossing.count):
            work.check()
            work.trim()
            matrix.columns[2 * x], matrix.columns[2 * x + 1] = pair.source.size, 0
            for c in range(self.source.crossing.count if pair.target.minus[x].count else 0):
                old, new = self.source.crossing.spins[c], self.target.crossing.spins[x]
                odd = (old + new + pair.m) & 1
                for slot in range(self.summed[odd].count if pair.source.minus[c].count else 0):
                    j1 = self.summed[odd].spins[slot]
                    weight = weight_of(self, c, x, odd, slot)
                    rows = reached(j1, old, pair.target.minus[x])
                    columns = reached(j1, new, pair.source.minus[c])
                    if not rows.count or not columns.count or weight[0] == weight[1] == 0:
                        continue
                    minus = window(whole_matrix(j1, old, pair.m, new, work), rows, columns)
                    plus = window(whole_matrix(j1, old, pair.m2, new, work), rows, columns)
                    to = moved(
                        &matrix.entries,
                        pair.target.starts[x] + place(pair.target.minus[x], rows.first),
                        pair.source.starts[c] + place(pair.source.minus[c], columns.first),
                    )
                    simd.add_hadamard(rows.count, columns.count, &minus, &plus, weight[0], weight[1], &to)
                    work.flop += 5.0 * rows.count * columns.count
                    matrix.columns[2 * x] = min(matrix.columns[2 * x], pair.source.starts[c])
                    matrix.columns[2 * x + 1] = pair.source.starts[c + 1]
        return 0

    cdef int apply(
        self, const Pair *pair, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        return apply_matrix(self, pair, panel, first, stop, out, work)
