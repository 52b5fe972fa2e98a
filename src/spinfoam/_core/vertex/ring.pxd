from .doubled cimport DD
from .graph cimport Graph
from .workspace cimport Workspace


cdef int ring_row(const Graph *graph, int x, int first, int stop, DD *terms, Workspace work) except -1 nogil
