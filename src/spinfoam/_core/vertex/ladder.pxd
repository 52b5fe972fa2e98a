from ..base.spans cimport Span, View, moved, place
from ..base.workspace cimport Table, Workspace
from ..symbols.deformed cimport Deformation


cdef enum:
    SMALL = 16  # up to this twice-spin, tables are kept whole, so that many rows can share them

# One value of m.
cdef struct Level:
    Span live[5]  # the channels of each node that couple to this m
    Table *rungs[5]  # rungs[e] is [a_{e+1}, a_e]

# One 15j symbol, as ladder.pyx describes it.
cdef struct Ladder:
    const int *j  # the ten faces: the five j_{1,e}, and then the five j_{2,e}
    const Deformation *q  # NULL at q = 1
    Span windows[5]  # the channels of each node that take part
    Span ms  # the values of m
    Level *levels  # one for each of `ms`
    int transposed  # the one rung that is stored as [a_e, a_{e+1}]

cdef void open_windows(Ladder *ladder, const int *j, const Deformation *q) noexcept nogil
cdef int lay_out(Ladder *ladder, Workspace work) except -1 nogil
cdef int find_rungs(Ladder *ladder, int transposed, bint whole, bint wide, Workspace work) except -1 nogil
cdef int fill_level(const Ladder *ladder, int m, Workspace work) except -1 nogil


cdef inline int after(int e) noexcept nogil:
    # The node that follows node e round the pent graph.
    return 0 if e == 4 else e + 1


cdef inline int before(int e) noexcept nogil:
    return 4 if e == 0 else e - 1


cdef inline int crossing(const Ladder *ladder, int e) noexcept nogil:
    # The spin j_{2,e-1}, which passes node e by.
    return ladder.j[5 + before(e)]


cdef inline View rung(const Ladder *ladder, int level, int e, int row, int column) noexcept nogil:
    # The part of a rung that starts at the given channels.
    cdef const Table *table = ladder.levels[level].rungs[e]
    return moved(&table.entries, place(table.rows, row), place(table.columns, column))
