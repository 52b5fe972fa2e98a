from ..base.doubled cimport DD, Scaled
from ..base.spans cimport View
from ..base.workspace cimport Table, Workspace
from ..symbols.deformed cimport Deformation
from ..symbols.petals cimport Scale
from .graph cimport Graph
from .ladder cimport Ladder


# How 15j symbols make a vertex.
cpdef enum Kind:
    BC = 0  # the sum of W(a)^2
    BF = 1  # one 15j symbol, W(i)
    FUSED = 2  # EPR, EPRL and FK: two 15j symbols, joined by fusion coefficients

# A row is the 45 twice-spins of a vertex. It starts with the ten minus spins, and these say where the
# others start: ten plus spins, ten k for the faces in their P pairs and ten for them in their Q pairs,
# and five intertwiners i. A negative i leaves that node's weights to the caller.
cdef enum:
    FIRST_PLUS = 10
    FIRST_K = 20
    FIRST_I = 40
    WIDTH = 45

# All that belongs to the evaluation of one vertex.
cdef struct Plan:
    int row[WIDTH]
    Kind kind
    Scale scale
    bint small  # no spin is above SMALL
    bint sliced  # summed by slices.pyx, not by ring.pyx
    double filling_time, summing_time  # nanoseconds, roughly
    Ladder minus, plus
    Graph graph
    Table *petals[10]  # P and Q of each node in turn
    Scaled factor  # multiplies the sum
    View sizes[5]  # [a, b]: |weights|, raised by the petals' own error in units of the rounding error
    View margins[2][5]  # the sums of `sizes` over b, and over a
    double *norms[2]  # for each side and each m, the norm of its share of W, weighted by the margins
    DD *parts  # the sum, in pieces that do not depend on how the work is shared
    int part_count

cdef int make_plan(
    Plan *plan, const int *row, Kind kind, Scale scale, const Deformation *q, Workspace work
) except -1 nogil
cdef double table_bytes(const Plan *plan) noexcept nogil
cdef double thread_bytes(const Plan *plan) noexcept nogil
cdef int find_tables(Plan *plan, bint wide, Workspace work) except -1 nogil


cdef inline bint has_two_ladders(const Plan *plan) noexcept nogil:
    # Whether the plus ladder has rungs of its own. BF has no plus ladder, and a symmetric vertex uses the minus one
    # twice.
    return plan.graph.plus == &plan.plus
