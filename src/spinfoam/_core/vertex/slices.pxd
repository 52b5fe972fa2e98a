from ..base.doubled cimport DD
from ..base.spans cimport View
from ..base.workspace cimport Workspace
from .graph cimport Graph
from .ladder cimport Ladder


cdef enum:
    TILE = 6  # a tile is this many channels of node 2, which are taken at once

cdef double slice_bytes(const Ladder *minus, const Ladder *plus) noexcept nogil
cdef int slice_terms(const Graph *graph, int tile, int first, int stop, DD *terms, Workspace work) except -1 nogil
cdef int write_slices(const Ladder *ladder, const View *weights, int tile, double *out, Workspace work) except -1 nogil


cdef inline int tile_count(const Ladder *ladder) noexcept nogil:
    return (ladder.windows[2].count + TILE - 1) // TILE
