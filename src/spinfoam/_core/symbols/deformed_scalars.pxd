from ..base.doubled cimport Scaled
from ..base.workspace cimport Workspace
from .deformed cimport Deformation


cdef int deformed_sixj(const Deformation *q, const int *s, Scaled *out, Workspace work) except -1 nogil
