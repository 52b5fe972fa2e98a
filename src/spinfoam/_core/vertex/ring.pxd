from ..base.doubled cimport DD
from ..base.workspace cimport Workspace
from .graph cimport Graph


cdef int ring_term(const Graph *graph, int level, int other, DD *term, Workspace work) except -1 nogil
