cimport cython

from ..base.doubled cimport DD, Scaled, dd, dd_shift
from ..base.spans cimport Span, View, channels, couples, within
from ..base.workspace cimport Workspace


cdef enum:
    NO_BOUND = 1 << 30  # stands for the largest sum of three twice-spins at q = 1, where there is none
    POWER_BITS = 28  # enough bits for the largest r

# A complex number of modulus 1.
cdef struct Turn:
    DD cosine, sine

# The numbers of SU(2) at q = exp(i pi / r). Where a function takes a pointer to one, NULL stands for q = 1.
cdef struct Deformation:
    int r
    int size  # the length of each of the four tables that follow `doublings`
    Turn doublings[POWER_BITS]  # q^(2^k)
    const Turn *powers  # q^n
    const DD *numbers  # [n]
    const Scaled *factorials  # [n]!, for n below r
    const Scaled *inverse_factorials


@cython.final
cdef class RootOfUnity:
    cdef Deformation tables
    cdef Workspace memory


cdef DD crossing_cosine(const Deformation *q, int m, int other) noexcept nogil
cdef int deformed_block(
    const Deformation *q, int a, int b, int c, int d, Span rows, Span columns, const View *out, Workspace work
) except -1 nogil


cdef inline const Deformation *tables_of(RootOfUnity root) noexcept nogil:
    return NULL if root is None else &root.tables


cdef inline DD q_number(const Deformation *q, int n) noexcept nogil:
    # The quantum number [n], for n from -r to r.
    if not q:
        return dd(n, 0)
    return q.numbers[n] if n >= 0 else dd_shift(q.numbers[-n], -1)


cdef inline int largest_sum_of(const Deformation *q) noexcept nogil:
    # The most that three twice-spins may add up to, if they are to couple.
    return 2 * (q.r - 2) if q else NO_BOUND


cdef inline bint couples_at(const Deformation *q, int a, int b, int c) noexcept nogil:
    return couples(a, b, c) and a + b + c <= largest_sum_of(q)


cdef inline bint is_tetrahedron_at(const Deformation *q, const int *s) noexcept nogil:
    # Whether the four triads of {s0 s1 s2; s3 s4 s5} couple.
    return (
        couples_at(q, s[0], s[1], s[2]) and couples_at(q, s[0], s[4], s[5])
        and couples_at(q, s[3], s[1], s[5]) and couples_at(q, s[3], s[4], s[2])
    )


cdef inline Span channels_at(const Deformation *q, int a, int b, int c, int d) noexcept nogil:
    # The spins that couple both (a, b) and (c, d).
    cdef Span every = channels(a, b, c, d)
    return within(every, 0, largest_sum_of(q) - max(a + b, c + d)) if q else every
