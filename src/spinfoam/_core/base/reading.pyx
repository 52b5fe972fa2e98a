"""Reads plain spins from Python numbers, for calls so short that NumPy's overhead would dwarf them.

These functions only accept or decline. Whatever they decline goes to the full checks in Python, which
either take it or say what is wrong.
"""

from cpython.float cimport PyFloat_AsDouble, PyFloat_Check
from cpython.long cimport PyLong_AsLongAndOverflow, PyLong_CheckExact
from cpython.number cimport PyNumber_AsSsize_t
from libc.math cimport fabs

import numpy as np

cdef double LARGEST = 1e6  # a number of this size or more is declined

cdef type ARRAY = np.ndarray
cdef type INTEGER = np.integer
cdef type DURATION = np.timedelta64  # which NumPy counts among its integers
cdef tuple NARROW_FLOATS = (np.float32, np.float16)


cdef double other_number(object value) noexcept:
    """The value of a NumPy integer or short float, or of any library's rational with the denominator 1 or 2.

    Anything else gives LARGEST, so that it is declined.
    """
    try:
        if isinstance(value, INTEGER):
            return LARGEST if isinstance(value, DURATION) else <double>PyNumber_AsSsize_t(value, OverflowError)
        if isinstance(value, NARROW_FLOATS):
            return value
        if not isinstance(value, bool) and value.denominator in (1, 2):
            return <double>int(value.numerator) / <double>int(value.denominator)
    except Exception:
        pass
    return LARGEST


cdef bint read_spin(object value, int per_label, int *out) noexcept:
    """Set `out` to per_label * value, which may be negative. Returns False unless that is a whole number."""
    cdef int overflow = 0
    cdef double number
    if PyLong_CheckExact(value):
        number = PyLong_AsLongAndOverflow(value, &overflow)
    elif PyFloat_Check(value):
        number = PyFloat_AsDouble(value)
    else:
        number = other_number(value)
    if overflow or not fabs(number) < LARGEST:
        return False
    out[0] = <int>(per_label * number)
    return out[0] == per_label * number


cdef bint read_spins(object values, int count, int step, int most, int *out) noexcept:
    """Read `count` labels into `out`, and double them. `values` has `count` numbers, or is one number for all.

    Returns False unless each doubled label is a multiple of `step` from 0 to `most`.
    """
    cdef int n
    if type(values) is ARRAY:
        if values.shape != (count,) or values.dtype.kind not in "iuf":
            return False
        values = values.tolist()
    if type(values) is list or type(values) is tuple:
        if len(values) != count:
            return False
        for n in range(count):
            if not read_spin(values[n], 2, out + n):
                return False
    else:
        if not read_spin(values, 2, out):
            return False
        for n in range(count):
            out[n] = out[0]
    for n in range(count):
        if not 0 <= out[n] <= most or out[n] % step:
            return False
    return True
