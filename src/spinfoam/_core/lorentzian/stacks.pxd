from ..base.workspace cimport Workspace
from .layouts cimport Layout, Part


cdef int add_in_stacks(const Layout *layout, const Part *part, Workspace work) except -1 with gil
