from ..base.spans cimport Span, View
from ..base.workspace cimport Workspace


# The weights of one node, for each of its boundary states.
cdef struct Node:
    int count  # of states
    Span minus, plus  # the channels
    View weights  # [state, (a, b)]

cdef double write_symbol(
    const int *j, const Span *windows, const View *weights, double *out, Workspace work
) except -1 nogil
cdef int fuse_node(const int *minus, const int *plus, const int *k, Node *node, Workspace work) except -1 nogil
cdef double write_fused(const int *row, const Node *nodes, double *out, Workspace work) except -1 nogil


cdef inline void node_faces(const int *j, int e, int *faces) noexcept nogil:
    # The four faces of a tetrahedron among the ten, P pair first.
    faces[0], faces[1] = j[e], j[5 + e]
    faces[2], faces[3] = j[5 + (e + 3) % 5], j[(e + 4) % 5]


cdef inline Py_ssize_t volume(const Span *windows, int first) noexcept nogil:
    # The number of entries of a tensor over five windows, counting only the axes from `first` on.
    cdef Py_ssize_t size = 1
    cdef int e
    for e in range(first, 5):
        size *= windows[e].count
    return size
