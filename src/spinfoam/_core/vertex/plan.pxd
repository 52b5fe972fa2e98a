from .doubled cimport DD, Scaled
from .fusion cimport Scale
from .graph cimport Graph
from .ladder cimport Ladder
from .spans cimport View
from .workspace cimport Table, Workspace


cdef enum Kind:
    SQUARED = 0  # the sum of W(a)^2
    SINGLE = 1  # W(i)
    FUSED = 2  # two symbols, joined by fusion coefficients

# Where each kind of twice-spin starts in a row. A negative i leaves the node's weights to the caller.
cdef enum:
    PLUS = 10
    K = 20
    NODE = 40  # the i
    WIDTH = 45

cdef struct Network:
    int row[WIDTH]
    Kind kind
    Scale scale
    bint small, sliced
    double filling, summing  # nanoseconds, roughly
    Ladder minus, plus
    Graph graph
    Table *petals[10]
    Scaled factor
    View sizes[5]  # |weights|, raised by the petals' own error in units of the rounding error
    View margins[2][5]  # the sums of |weights| along rows, and along columns
    double *norms[2]  # for each m, the norm of its share of W, weighted by the margins
    DD *parts  # the sum, in pieces that do not depend on how the work is shared
    int part_count

cdef int plan(Network *net, const int *row, Kind kind, Scale scale, Workspace work) except -1 nogil
cdef double table_bytes(const Network *net) noexcept nogil
cdef double thread_bytes(const Network *net) noexcept nogil
cdef int find_tables(Network *net, bint wide, Workspace work) except -1 nogil
cdef int set_weights(Network *net, Workspace work) except -1 nogil
cdef int set_margins(Network *net, int e, const View *sizes, Workspace work) except -1 nogil
cdef int bound_level(Network *net, int side, int x, Workspace work) except -1 nogil
cdef int sum_level(Network *net, int x, Workspace work) except -1 nogil
cdef DD total(const Network *net) noexcept nogil
cdef double bound(const Network *net) noexcept nogil
cdef double rounding(const Network *net) noexcept nogil
