from ..base.doubled cimport DD
from ..base.workspace cimport Workspace
from .plan cimport Plan


cdef int bound_level(Plan *plan, int side, int level, Workspace work) except -1 nogil
cdef int sum_levels(Plan *plan, int first, int stop, Workspace work) except -1 nogil
cdef DD total(const Plan *plan) noexcept nogil
cdef double bound(const Plan *plan) noexcept nogil
cdef double rounding(const Plan *plan) noexcept nogil
