from ..base.doubled cimport DD
from ..base.workspace cimport Workspace
from .bonds cimport Layout
from .step cimport Pair


# A line of the program that sets target = step(weight * source).
cdef struct Apply:
    int operation
    int step, weight
    int source, target  # panels

# A line of the program that adds to the next output the sum over lanes of start_weight * (left . weight * right).
cdef struct Dot:
    int operation
    int weight, start_weight
    int left, right  # panels

cdef struct Panel:
    double *at
    double relative_noise, absolute_noise  # its noise is relative_noise * norm + absolute_noise

# The norm of a panel, and its rounding noise in units of one rounding.
cdef struct Size:
    double norm, noise

cdef struct Output:
    DD real, imaginary
    double noise

# All that belongs to one pair (m, m').
cdef struct Ring:
    Layout *layouts  # for each bond
    Pair *pairs  # for each step
    double **weights  # for each weight, a complex number on each row of its bond
    int largest  # the size of the largest bond
    Panel *panels
    double *units  # the starting vectors
    double *weighed  # scratch for a panel times a weight


cdef class Traces:
    cdef list bonds, steps, weight_arrays
    cdef Py_ssize_t[::1] bond_at, step_at, weight_at  # addresses, for use without the interpreter lock
    cdef const int[::1] weight_bonds, weight_columns
    cdef const int[:, ::1] step_bonds  # [step, (source, target)]
    cdef const int[:, ::1] program  # each row is an Apply or a Dot
    cdef int panel_count, output_count

    cdef const Apply *applied(self, Py_ssize_t n) noexcept nogil
    cdef int lay_out(self, int m, int m2, Ring *ring, Workspace work) except -1 nogil
    cdef int prepare(self, Ring *ring, Workspace work) except -1 nogil
    cdef Panel *new_panels(self, const Ring *ring, Workspace work) except NULL nogil
    cdef int take_step(self, const Ring *ring, const Apply *line, Panel *panels, Workspace work) except -1 nogil
    cdef int run_block(self, int m, int m2, int first, int stop, Output *outputs, Workspace work) except -1 nogil
    cdef int run_panel(self, const Ring *ring, int first, int count, Output *output, Workspace work) except -1 nogil


cdef Size weigh(const Panel *panel, const double *weights, int rows, double *out) noexcept nogil
cdef double product_noise(const Panel *left, const Panel *right, const double *squares) noexcept nogil
cdef void add_product(
    const Ring *ring, const Dot *dot, int rows, const double *weights, int count, Output *output
) noexcept nogil
