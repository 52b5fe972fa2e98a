from ..base.doubled cimport DD
from ..base.workspace cimport Workspace
from .graph cimport Graph


cdef int ring_terms(const Graph *graph, int level, int first, int stop, DD *terms, Workspace work) except -1 nogil
