# Arrays whose numbers are floats if `is_single`, and else doubles.

from libc.string cimport memset

from ..base.workspace cimport Workspace


cdef inline Py_ssize_t bytes_of(Py_ssize_t count, bint is_single) noexcept nogil:
    return count * (sizeof(float) if is_single else sizeof(double))


cdef inline void *number_at(const void *array, Py_ssize_t place, bint is_single) noexcept nogil:
    return <char *>array + bytes_of(place, is_single)


cdef inline double read_number(const void *array, Py_ssize_t place, bint is_single) noexcept nogil:
    return (<const float *>array)[place] if is_single else (<const double *>array)[place]


cdef inline void write_number(void *array, Py_ssize_t place, double value, bint is_single) noexcept nogil:
    if is_single:
        (<float *>array)[place] = <float>value
    else:
        (<double *>array)[place] = value


cdef inline void clear_numbers(void *array, Py_ssize_t first, Py_ssize_t count, bint is_single) noexcept nogil:
    memset(number_at(array, first, is_single), 0, bytes_of(count, is_single))


cdef inline void *new_numbers(Py_ssize_t count, bint is_single, Workspace work) except NULL nogil:
    return work.take(bytes_of(count, is_single))


cdef inline void *new_zeros(Py_ssize_t count, bint is_single, Workspace work) except NULL nogil:
    return memset(new_numbers(count, is_single, work), 0, bytes_of(count, is_single))


cdef inline double *doubles(Py_ssize_t count, Workspace work) except NULL nogil:
    return <double *>new_numbers(count, False, work)


cdef inline double *zeros(Py_ssize_t count, Workspace work) except NULL nogil:
    return <double *>new_zeros(count, False, work)
