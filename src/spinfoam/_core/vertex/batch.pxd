from ..base.workspace cimport Workspace
from ..symbols.deformed cimport Deformation
from ..symbols.petals cimport Scale
from .plan cimport Kind


# The vertex is (high + low) * 2^exponent.
cdef struct Result:
    double high, low, exponent
    double error  # relative; nan if the vertex is too large for a batch, and inf if it needs exact arithmetic
    double method  # the Method that settled it

cdef int small_vertex(
    const int *row, Kind kind, Scale scale, const Deformation *q, double rtol, Result *out, Workspace work
) except -1 nogil
