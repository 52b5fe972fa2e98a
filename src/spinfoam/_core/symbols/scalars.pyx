"""Single recoupling symbols in floating point.

Each function here either vouches for its result to 1e-15, or declines, and then the caller turns
to exact arithmetic. A function that returns a double declines by returning nan.

Small symbols are sums of 64-bit integers, and middling ones sums in double-double. Where those would cancel,
a symbol is one entry of a recurrence.
"""

cimport cython
from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t
from libc.stdlib cimport abs

from ..base.doubled cimport (
    DD,
    Scaled,
    dd,
    dd_add,
    dd_div,
    dd_inverse_root,
    dd_mul,
    dd_product,
    dd_sqrt,
    dd_times,
    parity_sign,
    scaled,
    scaled_fits,
    scaled_mul,
    scaled_sqrt,
)
from ..base.reading cimport read_spin
from ..base.spans cimport Span, View, between, couple, couples, last, meet, view
from ..base.workspace cimport Mark, Table, Workspace
from .deformed cimport is_tetrahedron_at
from .factorials cimport MAX_TWO_J, factorial, inverse_factorial, theta_size
from .petals cimport noise_of, scratch_petal
from .racah cimport LARGEST_BINOMIAL, Series, binomial, from_whole, sixj_series, sum_series, threej_series
from .racah cimport whole_sixj_sum
from .recurrence cimport clebsch_block, recoupling_block

cdef enum:
    LARGEST_WHOLE_Z = 24  # Racah's sum for a 6j symbol fits 64 bits if its index z stays within this
    LARGEST_QUICK_NINEJ = 200  # a 9j symbol with a larger twice-spin would hold the interpreter lock too long

cdef double FAINTEST = 1e-280  # an entry of a recurrence below this may have lost digits
cdef double NINEJ_TOLERANCE = 1e-15  # the largest relative error of a 9j symbol that is taken from a petal
cdef double NINEJ_CANCELLATION = 1e14  # a small 9j symbol that cancels by this factor still has 15 digits
cdef double NINEJ_ZERO = 1e27  # a small 9j symbol that cancels this far is exactly zero


cdef inline double to_double(Scaled x) noexcept nogil:
    """The nearest double, or nan if that would overflow or lose bits."""
    cdef double value = 0
    return value if scaled_fits(x, &value) else NAN


cdef inline double triangle(int a, int b, int c) noexcept nogil:
    """(s+1)! / ((s-a)! (s-b)! (s-c)!) with s = (a+b+c)/2, exactly, for s up to LARGEST_WHOLE_Z."""
    cdef int s = (a + b + c) >> 1
    return (s + 1) * binomial(s, a) * binomial(a, s - b)


cdef int scaled_sixj(const int *s, Scaled *out, Workspace work) except -1 nogil:
    """Set `out` to {s0 s1 s2; s3 s4 s5}, whose four triads must couple. Returns 0 to decline.

    The symbol is Racah's sum times sqrt(prod (high - low)! / prod (low + 1)!), unless that sum is declined.
    """
    cdef Series series = sixj_series(s[0], s[1], s[2], s[3], s[4], s[5])
    cdef const int *highs = series.highs
    cdef Scaled triads[4]
    cdef DD entry, triangles
    cdef View cell = view(&entry.hi, 1, 1)
    cdef int n, low
    if series.last <= LARGEST_WHOLE_Z:
        triangles = dd_mul(
            dd_product(triangle(s[0], s[1], s[2]), triangle(s[0], s[4], s[5])),
            dd_product(triangle(s[3], s[1], s[5]), triangle(s[3], s[4], s[2])),
        )
        out[0] = scaled(dd_div(from_whole(whole_sixj_sum(&series)), dd_sqrt(triangles)), 0)
        return 1
    if sum_series(&series, out):
        for n in range(4):
            low = series.lows[n]
            triads[n] = scaled_mul(
                scaled_mul(factorial(highs[0] - low), factorial(highs[1] - low)),
                scaled_mul(factorial(highs[2] - low), inverse_factorial(low + 1)),
            )
        triads[0] = scaled_mul(scaled_mul(triads[0], triads[1]), scaled_mul(triads[2], triads[3]))
        out[0] = scaled_mul(out[0], scaled_sqrt(triads[0]))
        return 1
    recoupling_block(s[0], s[1], s[3], s[4], between(s[2], s[2]), between(s[5], s[5]), &cell, work)
    out[0] = scaled(dd_mul(entry, dd_inverse_root((s[2] + 1.0) * (s[5] + 1.0))), 0)
    return fabs(entry.hi) > FAINTEST


cdef double theta(const int *s) noexcept nogil:
    if not couples(s[0], s[1], s[2]):
        return 0
    return parity_sign((s[0] + s[1] + s[2]) // 2) * to_double(theta_size(s[0], s[1], s[2]))


cdef double sixj(const int *s, Workspace work) except? -1 nogil:
    cdef Scaled value
    if not is_tetrahedron_at(NULL, s):
        return 0
    return to_double(value) if scaled_sixj(s, &value, work) else NAN


cdef double tet(const int *spins, Workspace work) except? -1 nogil:
    """Tet[a b e; c d f] = {a b f; c d e} sqrt|theta(a,b,f) theta(a,d,e) theta(c,b,e) theta(c,d,f)|."""
    cdef int[6] s = [spins[0], spins[1], spins[5], spins[3], spins[4], spins[2]]
    cdef Scaled value, thetas
    if not is_tetrahedron_at(NULL, s):
        return 0
    if not scaled_sixj(s, &value, work):
        return NAN
    thetas = scaled_mul(
        scaled_mul(theta_size(s[0], s[1], s[2]), theta_size(s[0], s[4], s[5])),
        scaled_mul(theta_size(s[3], s[1], s[5]), theta_size(s[3], s[4], s[2])),
    )
    return to_double(scaled_mul(value, scaled_sqrt(thetas)))


cdef double small_ninej(const int *s) noexcept nogil:
    """A 9j symbol as the sum over x of (-1)^x (x+1) {s0 s1 s2; s5 s8 x} {s3 s4 s5; s1 x s7} {s6 s7 s8; x s0 s3}.

    Each triad with x comes twice, so only the symbol's own six leave a square root. The symbol is declined if the sum
    for one of the 6j symbols would not fit 64 bits, or if the sum over x cancels too far.
    """
    cdef Span xs = meet(couple(s[0], s[8]), meet(couple(s[1], s[5]), couple(s[3], s[7])))
    cdef Series first, second, third
    cdef DD total = dd(0, 0), term, triads
    cdef double size = 0
    cdef int x, n
    for x in range(xs.first, last(xs) + 1, 2):
        first = sixj_series(s[0], s[1], s[2], s[5], s[8], x)
        second = sixj_series(s[3], s[4], s[5], s[1], x, s[7])
        third = sixj_series(s[6], s[7], s[8], x, s[0], s[3])
        if max(first.last, second.last, third.last) > LARGEST_WHOLE_Z:
            return NAN
        term = dd_mul(from_whole(whole_sixj_sum(&first)), from_whole(whole_sixj_sum(&second)))
        term = dd_mul(term, dd_times(from_whole(whole_sixj_sum(&third)), x + 1))
        triads = dd_times(dd_product(triangle(s[0], s[8], x), triangle(s[1], s[5], x)), triangle(s[3], s[7], x))
        term = dd_div(term, triads)
        total = dd_add(total, term)
        size += fabs(term.hi)
    if size >= NINEJ_ZERO * fabs(total.hi):
        return 0
    if size > NINEJ_CANCELLATION * fabs(total.hi):
        return NAN
    triads = dd(1, 0)
    for n in range(3):
        term = dd_product(triangle(s[3 * n], s[3 * n + 1], s[3 * n + 2]), triangle(s[n], s[n + 3], s[n + 6]))
        triads = dd_mul(triads, term)
    return parity_sign(xs.first) * dd_div(total, dd_sqrt(triads)).hi


cdef bint is_odd_under_a_swap(const int *s) noexcept nogil:
    """Whether a 9j symbol is zero because swapping two equal rows, or two equal columns, changes its sign.

    A swap changes the sign if the nine ordinary spins have an odd sum.
    """
    cdef int p, q, total = 0
    for p in range(9):
        total += s[p]
    for p in range(3 if total & 2 else 0):
        q = (p + 1) % 3
        if s[3 * p] == s[3 * q] and s[3 * p + 1] == s[3 * q + 1] and s[3 * p + 2] == s[3 * q + 2]:
            return True
        if s[p] == s[q] and s[p + 3] == s[q + 3] and s[p + 6] == s[q + 6]:
            return True
    return False


cdef double ninej(const int *s, Workspace work) except? -1 nogil:
    """The 9j symbol whose twice-spins are s, row by row. Unless it is small, it is one entry of a petal."""
    cdef int[7] spins = [s[0], s[1], s[3], s[4], s[6], s[7], s[8]]
    cdef Table petal
    cdef Mark mark = work.scratch.top
    cdef DD value
    cdef int n
    for n in range(3):
        if not couples(s[3 * n], s[3 * n + 1], s[3 * n + 2]) or not couples(s[n], s[n + 3], s[n + 6]):
            return 0
    if is_odd_under_a_swap(s):
        return 0
    value.hi = small_ninej(s)
    if value.hi == value.hi:  # not nan
        return value.hi
    scratch_petal(&petal, spins, between(s[2], s[2]), between(s[5], s[5]), False, work)
    value = dd(petal.entries.at[0], petal.entries.at[petal.entries.plane])
    if noise_of(&petal).at[0] > NINEJ_TOLERANCE * fabs(value.hi):
        value.hi = NAN
    work.scratch.top = mark
    return dd_mul(value, dd_inverse_root((s[6] + 1.0) * (s[7] + 1.0))).hi


cdef double small_clebsch(int a, int b, int c, int p, int q, double square) noexcept nogil:
    """`clebsch` for small spins, by Racah's sum in binomial coefficients, none of whose terms passes 2^s."""
    cdef Series series = threej_series(a, b, c, p, q)
    cdef int s = (a + b + c) >> 1, z
    cdef int64_t total = 0, term
    cdef DD above, below
    for z in range(series.first, series.last + 1):
        term = binomial(s - c, z) * binomial(s - b, series.highs[1] - z) * binomial(s - a, series.highs[2] - z)
        total += -term if z & 1 else term
    above = dd_mul(from_whole(binomial(a, s - c)), from_whole(binomial(b, s - c)))
    below = dd_mul(
        dd_mul(from_whole(binomial(s + 1, s - c)), from_whole(binomial(a, (a - p) >> 1))),
        dd_mul(from_whole(binomial(b, (b - q) >> 1)), from_whole(binomial(c, (c - p - q) >> 1))),
    )
    return dd_mul(from_whole(total), dd_sqrt(dd_div(above, dd_times(below, square)))).hi


cdef double clebsch(int a, int b, int c, int p, int q, double square, Workspace work) except? -1 nogil:
    """The Clebsch-Gordan coefficient <a p, b q | c p+q>, divided by sqrt(square), which is c + 1 for a 3j symbol."""
    cdef Series series
    cdef Scaled value, root
    cdef DD entry
    cdef View cell = view(&entry.hi, 1, 1)
    cdef int s = (a + b + c) >> 1
    if not couples(a, b, c) or abs(p) > a or abs(q) > b or abs(p + q) > c or (a + p) & 1 or (b + q) & 1:
        return 0
    if s < LARGEST_BINOMIAL:
        return small_clebsch(a, b, c, p, q, square)
    series = threej_series(a, b, c, p, q)
    if not sum_series(&series, &value):
        clebsch_block(a, b, p + q, between(p, p), between(c, c), &cell, work)
        return dd_mul(entry, dd_inverse_root(square)).hi if fabs(entry.hi) > FAINTEST else NAN
    root = scaled(dd_div(dd(c + 1, 0), dd(square, 0)), 0)
    root = scaled_mul(scaled_mul(root, inverse_factorial(s + 1)), factorial(s - a))
    root = scaled_mul(root, scaled_mul(factorial(s - b), factorial(s - c)))
    root = scaled_mul(root, scaled_mul(factorial((a + p) >> 1), factorial((a - p) >> 1)))
    root = scaled_mul(root, scaled_mul(factorial((b + q) >> 1), factorial((b - q) >> 1)))
    root = scaled_mul(root, scaled_mul(factorial((c + p + q) >> 1), factorial((c - p - q) >> 1)))
    return to_double(scaled_mul(value, scaled_sqrt(root)))


cdef double value_of(Symbol symbol, const int *s, Workspace work) except? -1 nogil:
    if symbol == SIXJ:
        return sixj(s, work)
    if symbol == THREEJ:
        if s[3] + s[4] + s[5]:
            return 0
        # Adding 0.0 turns a negative zero into a positive one.
        return parity_sign((s[0] - s[1] - s[5]) >> 1) * clebsch(s[0], s[1], s[2], s[3], s[4], s[2] + 1, work) + 0.0
    if symbol == CLEBSCH:
        return clebsch(s[0], s[1], s[2], s[3], s[4], 1, work) if s[3] + s[4] == s[5] else 0
    if symbol == NINEJ:
        return ninej(s, work)
    if symbol == TET:
        return tet(s, work)
    return theta(s) if symbol == THETA else parity_sign(s[0]) * (s[0] + 1)


def evaluate(Symbol symbol, const int[:, ::1] rows, double[::1] out, Workspace work):
    """Write one symbol into `out` for each row of twice-spins, or nan where it is declined."""
    cdef Py_ssize_t n
    with nogil:
        for n in range(rows.shape[0]):
            work.check()
            out[n] = value_of(symbol, &rows[n, 0], work)


cdef Workspace spare = Workspace()  # serves all quick calls, one thread at a time


def quick(Symbol symbol, int per_label, tuple spins, /):
    """One symbol from plain numbers, which give twice-spins when multiplied by `per_label`. None to decline."""
    return quick_value(symbol, per_label, spins)


cdef inline object quick_value(Symbol symbol, int per_label, tuple spins):
    cdef int s[9]
    cdef int n, lowest, most = LARGEST_QUICK_NINEJ if symbol == NINEJ else MAX_TWO_J
    cdef double value
    for n in range(len(spins)):
        lowest = -most if n >= 3 and (symbol == THREEJ or symbol == CLEBSCH) else 0
        if not read_spin(spins[n], per_label, s + n) or not lowest <= s[n] <= most:
            return None
    with cython.critical_section(spare):
        value = value_of(symbol, s, spare)
    return value if value == value else None


cdef class QuickCall:
    """Wraps a Python function that takes `spin_count` spins and returns one symbol. `per_label` is that of `quick`.

    A call with plain numbers and no keywords is answered in C, since Python is slow to bind keywords. Any other call,
    and any that is declined, goes to the function.
    """
    cdef dict __dict__
    cdef object __weakref__
    cdef Symbol symbol
    cdef int per_label
    cdef Py_ssize_t spin_count
    cdef object function

    def __init__(self, Symbol symbol, int per_label, int spin_count, function):
        self.symbol = symbol
        self.per_label = per_label
        self.spin_count = spin_count
        self.function = function

    def __call__(self, *spins, **options):
        if len(spins) == self.spin_count and not options:
            value = quick_value(self.symbol, self.per_label, spins)
            if value is not None:
                return value
        return self.function(*spins, **options)

    def __get__(self, instance, owner):
        """Having this method makes `help` and `inspect` take the object for a function."""
        return self

    def __reduce__(self):
        return self.__qualname__

    def __repr__(self):
        return repr(self.function)
