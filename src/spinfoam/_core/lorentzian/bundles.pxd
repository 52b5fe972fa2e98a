from ..base.workspace cimport Workspace
from .layouts cimport Layout, Part


cdef int add_in_bundles(const Layout *layout, const Part *part, Workspace work) except -1 nogil
