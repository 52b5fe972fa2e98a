# Ranges of twice-spins in steps of two, and views of the matrices that they index.

cdef extern from "simd/simd.h" nogil:
    enum:
        PAD "SF_PAD"

    ctypedef struct View:
        double *at
        Py_ssize_t stride, plane

    ctypedef struct Span:
        int first, count


cdef inline bint couples(int a, int b, int c) noexcept nogil:
    # Whether three twice-spins have an even sum and meet the triangle inequalities.
    return not (a + b + c) & 1 and a <= b + c and b <= a + c and c <= a + b


cdef inline Span between(int first, int last) noexcept nogil:
    # The twice-spins from first to last, with both ends. The span is empty if last is below first.
    cdef Span span
    span.first = first
    span.count = ((last - first) >> 1) + 1 if last >= first else 0
    return span


cdef inline int last(Span span) noexcept nogil:
    return span.first + 2 * (span.count - 1)


cdef inline int place(Span span, int spin) noexcept nogil:
    # The index that a twice-spin has in a span.
    return (spin - span.first) >> 1


cdef inline Span couple(int a, int b) noexcept nogil:
    # The spins that a and b can couple to.
    return between(a - b if a > b else b - a, a + b)


cdef inline Span meet(Span x, Span y) noexcept nogil:
    # The intersection of two spans, which is empty if their parities differ.
    if (x.first ^ y.first) & 1:
        return between(0, -2)
    return between(max(x.first, y.first), min(last(x), last(y)))


cdef inline Span channels(int a, int b, int c, int d) noexcept nogil:
    # The spins that couple both (a, b) and (c, d).
    return meet(couple(a, b), couple(c, d))


cdef inline Span within(Span span, int low, int high) noexcept nogil:
    # The members of a span that lie from low to high. Those bounds may have either parity.
    return meet(span, between(low + ((low + span.first) & 1), high))


cdef inline Span partners(Span span, int c, Span among) noexcept nogil:
    # The members of `among` that couple with c to some member of a span, which must not be empty.
    return meet(between(max(span.first - c, c - last(span)), last(span) + c), among)


cdef inline Py_ssize_t padded(Py_ssize_t n) noexcept nogil:
    # The length of a row of n entries, rounded up to a multiple of PAD.
    return (n + PAD - 1) & -PAD


cdef inline View view(double *at, Py_ssize_t stride, Py_ssize_t plane) noexcept nogil:
    cdef View result
    result.at = at
    result.stride = stride
    result.plane = plane
    return result


cdef inline View moved(const View *x, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    # The part of x that starts at the given entry.
    return view(x.at + row * x.stride + column, x.stride, x.plane)
