"""A node as a matrix from its Q pair of faces to its P pair, for one (a, b), and that matrix in factors of low rank.

A complex array has its real and its imaginary part on a first axis. LAPACK's singular value decomposition would round
differently from one machine and number of threads to the next, and the factors are part of a checkpoint's keys.
"""

from libc.math cimport fabs, sqrt

import numpy as np

from ..base.workspace cimport Workspace

cdef enum:
    POWER_STEPS = 3  # towards the leading singular vector; more would hardly lower the rank

cdef double FAINTEST_SQUARE = 1e-290  # a number whose squared modulus is below this has no phase that can be trusted

# A complex number.
cdef struct Number:
    double re, im


cdef inline Number times(Number x, Number y) noexcept nogil:
    return Number(x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re)


def node_matrix(
    const double[:, :, ::1] p_petals,
    const double[:, :, ::1] q_petals,
    const double[:, :, :, ::1] factor,
    const Py_ssize_t[::1] p_pairs,
    const Py_ssize_t[::1] q_pairs,
    const Py_ssize_t[::1] intertwiners,
):
    """The sum over s of p_petals[p, s] factor[p_pairs[p], q_pairs[q], intertwiners[s]] q_petals[q, s], as [p, q].

    Only `factor` has its two parts on the last axis. Also returns the largest term of each entry.
    """
    result = np.empty((2, p_pairs.shape[0], q_pairs.shape[0]))
    all_sizes = np.empty(result.shape[1:])
    cdef double[:, :, ::1] out = result
    cdef double[:, ::1] sizes = all_sizes
    cdef Py_ssize_t p, q, s
    cdef const double *entry
    cdef Number total, petals, term
    cdef double size
    with nogil:
        for p in range(p_pairs.shape[0]):
            for q in range(q_pairs.shape[0]):
                total = Number(0, 0)
                size = 0
                for s in range(intertwiners.shape[0]):
                    entry = &factor[p_pairs[p], q_pairs[q], intertwiners[s], 0]
                    petals = times(
                        Number(p_petals[0, p, s], p_petals[1, p, s]), Number(q_petals[0, q, s], q_petals[1, q, s])
                    )
                    term = times(petals, Number(entry[0], entry[1]))
                    total = Number(total.re + term.re, total.im + term.im)
                    size = max(size, fabs(term.re), fabs(term.im))
                out[0, p, q], out[1, p, q] = total.re, total.im
                sizes[p, q] = size
    return result, all_sizes


cdef inline Number dot(const double *re, const double *im, const Number *vector, Py_ssize_t count) noexcept nogil:
    """The product of a vector with a row whose real and imaginary parts lie apart. Neither is conjugated."""
    cdef Number total = Number(0, 0)
    cdef Py_ssize_t n
    for n in range(count):
        total.re += re[n] * vector[n].re - im[n] * vector[n].im
        total.im += re[n] * vector[n].im + im[n] * vector[n].re
    return total


cdef double normalise(Number *vector, Py_ssize_t count) noexcept nogil:
    """Scale a vector to unit norm. Returns the norm that it had, which must not be zero."""
    cdef double squares = 0, norm
    cdef Py_ssize_t n
    for n in range(count):
        squares += vector[n].re * vector[n].re + vector[n].im * vector[n].im
    norm = sqrt(squares)
    for n in range(count):
        vector[n] = Number(vector[n].re / norm, vector[n].im / norm)
    return norm


cdef void apply(const double[:, :, ::1] matrix, const Number *right, Number *left) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(matrix.shape[1]):
        left[p] = dot(&matrix[0, p, 0], &matrix[1, p, 0], right, matrix.shape[2])


cdef void apply_adjoint(const double[:, :, ::1] matrix, const Number *left, Number *right) noexcept nogil:
    cdef Py_ssize_t p, q
    for q in range(matrix.shape[2]):
        right[q] = Number(0, 0)
    for p in range(matrix.shape[1]):
        for q in range(matrix.shape[2]):
            right[q].re += matrix[0, p, q] * left[p].re + matrix[1, p, q] * left[p].im
            right[q].im += matrix[0, p, q] * left[p].im - matrix[1, p, q] * left[p].re


cdef double squared_norm(const double[:, :, ::1] matrix, Py_ssize_t *largest_row) noexcept nogil:
    """The sum of the squared moduli of a matrix's entries. `largest_row` gets the row that adds the most to it."""
    cdef double total = 0, largest = -1, row
    cdef Py_ssize_t p, q
    for p in range(matrix.shape[1]):
        row = 0
        for q in range(matrix.shape[2]):
            row += matrix[0, p, q] * matrix[0, p, q] + matrix[1, p, q] * matrix[1, p, q]
        total += row
        if row > largest:
            largest = row
            largest_row[0] = p
    return total


cdef void leading_vectors(const double[:, :, ::1] matrix, Py_ssize_t row, Number *left, Number *right) noexcept nogil:
    """Find a unit vector `right` that the matrix stretches nearly the most, and its image `left`.

    The power iteration starts from the conjugate of the given row.
    """
    cdef Py_ssize_t n
    for n in range(matrix.shape[2]):
        right[n] = Number(matrix[0, row, n], -matrix[1, row, n])
    for n in range(POWER_STEPS + 1):
        if n:
            normalise(left, matrix.shape[1])
            apply_adjoint(matrix, left, right)
        normalise(right, matrix.shape[2])
        apply(matrix, right, left)


cdef Number inner(const Number *left, const Number *right, Py_ssize_t count) noexcept nogil:
    """The sum of left[n] right[n], with neither conjugated."""
    cdef Number total = Number(0, 0), term
    cdef Py_ssize_t n
    for n in range(count):
        term = times(left[n], right[n])
        total = Number(total.re + term.re, total.im + term.im)
    return total


cdef void general_term(Number *left, Py_ssize_t rows, Number *right, Py_ssize_t columns) noexcept nogil:
    """Turn the v and N v of `leading_vectors` into the two factors of N v v†, with equal norms. N is the matrix."""
    cdef double root = sqrt(normalise(left, rows))
    cdef Py_ssize_t n
    for n in range(rows):
        left[n] = Number(root * left[n].re, root * left[n].im)
    for n in range(columns):
        right[n] = Number(root * right[n].re, -root * right[n].im)


cdef int symmetric_term(const double[:, :, ::1] matrix, Number *left, Number *right) noexcept nogil:
    """Turn the v and N v of `leading_vectors` into two equal factors of N v vᵀ N / vᵀ N v, for a symmetric matrix N.

    Returns a sign that multiplies their product, so that a real matrix has real factors. The conjugate of N v is a
    leading vector too, and v is first mixed with it to make the denominator large.
    """
    cdef Py_ssize_t count = matrix.shape[1], n
    cdef Number phase = inner(left, right, count), partner
    cdef double size
    cdef int sign
    if phase.re * phase.re + phase.im * phase.im < FAINTEST_SQUARE:
        phase = Number(1, 0)
    normalise(&phase, 1)
    normalise(left, count)
    for n in range(count):
        partner = times(phase, Number(left[n].re, -left[n].im))
        right[n] = Number(right[n].re + partner.re, right[n].im + partner.im)
    apply(matrix, right, left)

    phase = inner(left, right, count)
    size = normalise(&phase, 1)
    sign = -1 if phase.re < 0 else 1
    phase = Number(1 + sign * phase.re, -sign * phase.im)  # has half the angle, the other way round
    normalise(&phase, 1)
    for n in range(count):
        left[n] = right[n] = times(left[n], Number(phase.re / sqrt(size), phase.im / sqrt(size)))
    return sign


def factorise(double[:, :, ::1] matrix, double allowed, bint symmetric, Workspace work):
    """Take terms sign * left[p] * right[q] off a matrix, until the norm of the rest is within `allowed`.

    `allowed` must be above 1e-140, and the entries not far above 1. The matrix is overwritten by the rest. Returns
    complex arrays left[term, p] and right[term, q], the signs, and the norm of the rest. Each term lowers the rank by
    one (Wedderburn).
    """
    cdef Py_ssize_t rows = matrix.shape[1], columns = matrix.shape[2], most = min(rows, columns)
    cdef Py_ssize_t rank = 0, largest_row = 0, p, q
    lefts, rights, all_signs = np.empty((most, rows), complex), np.empty((most, columns), complex), np.ones(most)
    cdef double[:, ::1] left_parts = lefts.view(float), right_parts = rights.view(float)
    cdef double[::1] signs = all_signs
    cdef Number *left
    cdef Number *right
    cdef Number term
    cdef double rest
    with nogil:
        while True:
            work.check()
            rest = sqrt(squared_norm(matrix, &largest_row))
            if rest <= allowed or rank == most:
                break
            left, right = <Number *>&left_parts[rank, 0], <Number *>&right_parts[rank, 0]
            leading_vectors(matrix, largest_row, left, right)
            if symmetric:
                signs[rank] = symmetric_term(matrix, left, right)
            else:
                general_term(left, rows, right, columns)
            for p in range(rows):
                for q in range(columns):
                    term = times(left[p], right[q])
                    matrix[0, p, q] -= signs[rank] * term.re
                    matrix[1, p, q] -= signs[rank] * term.im
            rank += 1
    return lefts[:rank], rights[:rank], all_signs[:rank], rest
