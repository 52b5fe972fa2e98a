cimport cython


@cython.final
cdef class Observables:
    cdef readonly int count  # of real values: the constant 1, and then one for each observable, or two if it is complex
    cdef int length  # of each axis of a table
    # For each observable, `code` has its numbers of products and of tables, and whether it is complex. Then, for each
    # table in each product, it has the table's start in `tables`, its number of faces, and those faces.
    cdef const int[::1] code
    cdef const double[::1] tables

    cdef void measure(self, const int *spins, double *out) noexcept nogil
