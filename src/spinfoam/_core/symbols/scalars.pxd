from ..base.doubled cimport Scaled
from ..base.workspace cimport Workspace


cpdef enum Symbol:
    LOOP
    THETA
    TET
    SIXJ
    NINEJ
    THREEJ
    CLEBSCH

cdef int scaled_sixj(const int *s, Scaled *out, Workspace work) except -1 nogil
