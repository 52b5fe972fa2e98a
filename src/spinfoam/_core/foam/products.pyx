"""The product of two tensors, summed over some indices, with a running bound on its rounding error.

To first order the error of x y is |x| times that of y, plus |y| times that of x. Each result is also
given a few roundings of its own size, which covers those of the next product's terms.

A face's index meets many tensors, so most indices are neither summed nor free as in a matrix
product. The loops run on tables of offsets instead.
"""

from libc.math cimport fabs, frexp, ldexp

from ..base.chance cimport uniform

cdef enum:
    LONGEST_RUN = 256  # entries of the result whose offsets are in one table

cdef double ROUNDINGS = 4 * 2.0**-53
cdef double SPREAD = 12**0.5  # the width of a uniform distribution whose variance is 1
cdef double WIDEST = 2.0**200  # a result whose errors pass this, or its inverse, gets a new exponent


# One index of a product of two tensors. A stride is 0 in a tensor that lacks it.
cdef struct Loop:
    Py_ssize_t length, left_stride, right_stride

cdef struct Offsets:
    Py_ssize_t left, right


cdef Offsets *list_offsets(const Loop *loops, int first, int stop, Py_ssize_t size, Workspace work) except NULL nogil:
    """The offsets of all `size` values of some indices, the last of which moves fastest."""
    cdef Offsets *offsets = <Offsets *>work.take(size * sizeof(Offsets))
    cdef Py_ssize_t done = 1, n
    cdef int index
    offsets[0] = Offsets(0, 0)
    for index in range(stop - 1, first - 1, -1):
        for n in range(done, done * loops[index].length):
            offsets[n].left = offsets[n - done].left + loops[index].left_stride
            offsets[n].right = offsets[n - done].right + loops[index].right_stride
        done *= loops[index].length
    return offsets


cdef inline double write_run(
    const Entry *left, const Entry *right, const Offsets *run, Py_ssize_t length, const Offsets *terms,
    Py_ssize_t term_count, Entry *out
) noexcept nogil:
    """Compute `length` consecutive entries of a product, and return the sum of their errors.

    `run` has the offsets of those entries in the two factors, and `terms` the further offsets of each term of a sum.
    """
    cdef const Entry *x
    cdef const Entry *y
    cdef Entry a, b
    cdef double value, error, total = 0
    cdef Py_ssize_t n, term
    for n in range(length):
        x = left + run[n].left
        y = right + run[n].right
        value = x.value * y.value
        error = fabs(x.value) * y.error + x.error * fabs(y.value)
        for term in range(1, term_count):
            a = x[terms[term].left]
            b = y[terms[term].right]
            value += a.value * b.value
            error += fabs(a.value) * b.error + a.error * fabs(b.value)
        error += ROUNDINGS * fabs(value)
        out[n] = Entry(value, error)
        total += error
    return total


cdef int contract(
    const Tensor *left, const Tensor *right, const Loop *loops, int kept, int count, double floor, Tensor *out,
    Workspace work
) except -1 nogil:
    """Multiply two tensors into `out`, which is put in new scratch memory. `floor` is added to every error.

    Of the `count` loops, the first `kept` are the axes of `out`. The others are summed.
    """
    cdef Py_ssize_t size = 1, length = 1, term_count = 1, done = 0, n
    cdef Py_ssize_t counters[MOST_AXES]
    cdef int index, outer = kept, shift
    cdef const Entry *x = left.at
    cdef const Entry *y = right.at
    cdef double total = 0, factor = 1
    for index in range(kept - 1, -1, -1):
        out.strides[index] = size
        size *= loops[index].length
        counters[index] = 0
        if size <= LONGEST_RUN or index == kept - 1:
            outer = index
            length = size
    for index in range(kept, count):
        term_count *= loops[index].length
    out.at = <Entry *>work.take(size * sizeof(Entry))
    out.size = size
    out.exponent = left.exponent + right.exponent
    cdef Mark mark = work.scratch.top
    cdef const Offsets *run = list_offsets(loops, outer, kept, length, work)
    cdef const Offsets *terms = list_offsets(loops, kept, count, term_count, work)
    while done < size:
        if work.stopped:
            work.check()
        total += write_run(x, y, run, length, terms, term_count, out.at + done)
        done += length
        for index in range(outer - 1, -1, -1):
            counters[index] += 1
            x += loops[index].left_stride
            y += loops[index].right_stride
            if counters[index] < loops[index].length:
                break
            counters[index] = 0
            x -= loops[index].length * loops[index].left_stride
            y -= loops[index].length * loops[index].right_stride
    work.scratch.top = mark
    work.flop += 2.0 * size * term_count
    if total > WIDEST or 0 < total < 1 / WIDEST:
        frexp(total / ROUNDINGS, &shift)
        factor = ldexp(1, -shift)
        for n in range(size):
            out.at[n] = Entry(out.at[n].value * factor, out.at[n].error * factor)
        out.exponent += shift
    for n in range(size if floor else 0):
        out.at[n].error += floor * max(factor, 1.0)
    return 0


cdef int copy_in(values, int *out) except -1:
    """Copy a Python sequence of integers to a C array."""
    for n, value in enumerate(values):
        out[<int>n] = value
    return 0


cdef int read_step(Step *step, int left, int right, list left_axes, list right_axes, list kept) except -1:
    """Fill a `Step` from the numbers of its two tensors, the indices of each, and the indices of its result."""
    indices = kept + [index for index in dict.fromkeys(left_axes + right_axes) if index not in kept]
    if len(indices) > MOST_AXES:
        raise MemoryError(f"this sum needs a tensor with {len(indices)} axes; use a smaller foam")
    step.left, step.right = left, right
    step.kept, step.count = len(kept), len(indices)
    copy_in(indices, step.indices)
    copy_in([left_axes.index(index) if index in left_axes else -1 for index in indices], step.left_axes)
    copy_in([right_axes.index(index) if index in right_axes else -1 for index in indices], step.right_axes)
    return 0


cdef int take_step(
    const Step *step, const Tensor *tensors, const int *lengths, double floor, Tensor *out, Workspace work
) except -1 nogil:
    """One product of a network, whose indices have these lengths. `floor` is added to every error."""
    cdef const Tensor *left = tensors + step.left
    cdef const Tensor *right = tensors + step.right
    cdef Loop loops[MOST_AXES]
    cdef int p
    for p in range(step.count):
        loops[p].length = lengths[step.indices[p]]
        loops[p].left_stride = left.strides[step.left_axes[p]] if step.left_axes[p] >= 0 else 0
        loops[p].right_stride = right.strides[step.right_axes[p]] if step.right_axes[p] >= 0 else 0
    return contract(left, right, loops, step.kept, step.count, floor, out, work)


cdef void move(const Tensor *tensor, bint is_leaf, uint64_t *seed) noexcept nogil:
    """Move each entry of a tensor at random, for a sample of the error.

    An entry moves by a magnified rounding, or in a leaf by its magnified error if that is larger. The error that it is
    left with only sets the scale of the next product.
    """
    cdef Entry *entries = tensor.at
    cdef Py_ssize_t n
    cdef double rounding, step
    for n in range(tensor.size):
        rounding = ROUNDINGS * fabs(entries[n].value)
        step = MAGNIFIED * (max(rounding, entries[n].error) if is_leaf else rounding)
        entries[n] = Entry(entries[n].value + step * SPREAD * (uniform(seed) - 0.5), rounding)


cdef double error_of_largest(const Tensor *tensor) noexcept nogil:
    """The relative error of a tensor's largest entry, which is at most 1."""
    cdef Entry largest = tensor.at[0]
    cdef Py_ssize_t n
    for n in range(1, tensor.size):
        if fabs(tensor.at[n].value) > fabs(largest.value):
            largest = tensor.at[n]
    return largest.error / fabs(largest.value) if largest.error < fabs(largest.value) else 1
