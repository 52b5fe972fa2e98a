from .doubled cimport DD
from .graph cimport Graph
from .ladder cimport Ladder
from .spans cimport View
from .workspace cimport Workspace


cdef enum:
    TILE = 6  # channels of node 2 in a slice

cdef double slice_bytes(const Ladder *minus, const Ladder *plus) noexcept nogil
cdef int slice_terms(const Graph *graph, int tile, int first, int stop, DD *terms, Workspace work) except -1 nogil
cdef int write_symbol(
    const Ladder *ladder, const View *weights, int tile, int first, int stop, double *out, Workspace work
) except -1 nogil
