"""Single recoupling symbols in floating point.

Each function here either vouches for its result to 1e-15, or declines, and then the caller turns
to exact arithmetic.
"""

from cpython.long cimport PyLong_AsLongAndOverflow, PyLong_CheckExact
from libc.math cimport NAN, fabs, ldexp

from ..base.doubled cimport (
    DD,
    Scaled,
    dd,
    dd_add,
    dd_inverse_root,
    dd_mul,
    dd_product,
    dd_shift,
    parity_sign,
    scaled,
    scaled_div,
    scaled_fits,
    scaled_mul,
    scaled_sqrt,
)
from ..base.spans cimport View, between, couples, view
from ..base.workspace cimport Mark, Table, Workspace
from .factorials cimport MAX_TWO_J, factorial, inverse_factorial, theta_size
from .petals cimport noise_of, scratch_petal
from .recurrence cimport recoupling_block

cdef enum:
    LONGEST_SUM = 100  # Racah's sum with more terms than this nearly always cancels too far

cdef double MOST_CANCELLATION = 2e14  # of a sum in double-double that still has 15 digits


cdef inline bint is_tetrahedron(const int *s) noexcept nogil:
    return (
        couples(s[0], s[1], s[2]) and couples(s[0], s[4], s[5])
        and couples(s[3], s[1], s[5]) and couples(s[3], s[4], s[2])
    )


cdef bint racah(const int *s, Scaled *out) noexcept nogil:
    """{s0 s1 s2; s3 s4 s5} by Racah's sum, with triad sums t and quadrilateral sums q:

    sqrt(prod (q - t)! / prod (t + 1)!) * sum over z of (-1)^z (z+1)! / (prod (z - t)! prod (q - z)!).
    """
    cdef int[4] t = [
        (s[0] + s[1] + s[2]) // 2, (s[0] + s[4] + s[5]) // 2, (s[3] + s[1] + s[5]) // 2, (s[3] + s[4] + s[2]) // 2
    ]
    cdef int[3] q = [
        (s[0] + s[1] + s[3] + s[4]) // 2, (s[1] + s[2] + s[4] + s[5]) // 2, (s[0] + s[2] + s[3] + s[5]) // 2
    ]
    cdef int low = max(t[0], t[1], t[2], t[3]), high = min(q[0], q[1], q[2]), z, n
    cdef DD total = dd(1, 0), below = dd(1, 0), up, down
    cdef double size = 1
    cdef Scaled triads[4]
    if high - low > LONGEST_SUM:
        return False
    # Horner's rule on the ratios of terms, as the fraction total / below.
    for z in range(high, low, -1):
        up = dd_product(-(z + 1.0) * (q[0] - z + 1), (q[1] - z + 1.0) * (q[2] - z + 1))
        down = dd_product(<double>(z - t[0]) * (z - t[1]), <double>(z - t[2]) * (z - t[3]))
        below = dd_mul(below, down)
        total = dd_add(below, dd_mul(total, up))
        size = below.hi - size * up.hi
        if size > 1e200:
            below = dd_shift(below, ldexp(1, -300))
            total = dd_shift(total, ldexp(1, -300))
            size = ldexp(size, -300)
    if size > MOST_CANCELLATION * fabs(total.hi) or below.hi < 1e-200:
        return False
    for n in range(4):
        triads[n] = scaled_mul(
            scaled_mul(factorial(q[0] - t[n]), factorial(q[1] - t[n])),
            scaled_mul(factorial(q[2] - t[n]), inverse_factorial(t[n] + 1)),
        )
    out[0] = scaled_mul(
        scaled_sqrt(scaled_mul(scaled_mul(triads[0], triads[1]), scaled_mul(triads[2], triads[3]))),
        scaled_div(scaled(dd_shift(total, parity_sign(low)), 0), scaled(below, 0)),
    )
    for n in range(4):
        triads[n] = inverse_factorial(q[n] - low) if n < 3 else factorial(low + 1)
        triads[n] = scaled_mul(triads[n], inverse_factorial(low - t[n]))
    out[0] = scaled_mul(out[0], scaled_mul(scaled_mul(triads[0], triads[1]), scaled_mul(triads[2], triads[3])))
    return True


cdef int wigner(const int *s, Scaled *out, Workspace work) except -1 nogil:
    """The 6j symbol of a tetrahedron. Returns 0 to decline."""
    cdef DD entry
    cdef View cell = view(&entry.hi, 1, 1)
    if racah(s, out):
        return 1
    recoupling_block(s[0], s[1], s[3], s[4], between(s[2], s[2]), between(s[5], s[5]), &cell, work)
    out[0] = scaled(dd_mul(entry, dd_inverse_root((s[2] + 1.0) * (s[5] + 1.0))), 0)
    return fabs(entry.hi) > 1e-280


cdef inline double to_double(Scaled x) noexcept nogil:
    cdef double value = 0
    return value if scaled_fits(x, &value) else NAN


cdef double loop(const int *s, Workspace work) except? -1 nogil:
    return parity_sign(s[0]) * (s[0] + 1)


cdef double theta(const int *s, Workspace work) except? -1 nogil:
    if not couples(s[0], s[1], s[2]):
        return 0
    return parity_sign((s[0] + s[1] + s[2]) // 2) * to_double(theta_size(s[0], s[1], s[2]))


cdef double sixj(const int *s, Workspace work) except? -1 nogil:
    cdef Scaled value
    if not is_tetrahedron(s):
        return 0
    return to_double(value) if wigner(s, &value, work) else NAN


cdef double tet(const int *spins, Workspace work) except? -1 nogil:
    """Tet[a b e; c d f] = {a b f; c d e} sqrt|theta(a,b,f) theta(a,d,e) theta(c,b,e) theta(c,d,f)|."""
    cdef int[6] s = [spins[0], spins[1], spins[5], spins[3], spins[4], spins[2]]
    cdef Scaled value, thetas
    if not is_tetrahedron(s):
        return 0
    if not wigner(s, &value, work):
        return NAN
    thetas = scaled_mul(
        scaled_mul(theta_size(s[0], s[1], s[2]), theta_size(s[0], s[4], s[5])),
        scaled_mul(theta_size(s[3], s[1], s[5]), theta_size(s[3], s[4], s[2])),
    )
    return to_double(scaled_mul(value, scaled_sqrt(thetas)))


cdef double ninej(const int *s, Workspace work) except? -1 nogil:
    cdef int[7] spins = [s[0], s[1], s[3], s[4], s[6], s[7], s[8]]
    cdef Table petal
    cdef Mark mark = work.scratch.top
    cdef DD value
    cdef int n
    for n in range(3):
        if not couples(s[3 * n], s[3 * n + 1], s[3 * n + 2]) or not couples(s[n], s[n + 3], s[n + 6]):
            return 0
    scratch_petal(&petal, spins, between(s[2], s[2]), between(s[5], s[5]), work)
    value = dd(petal.entries.at[0], petal.entries.at[petal.entries.plane])
    if noise_of(&petal).at[0] > 1e-15 * fabs(value.hi):
        value.hi = NAN
    work.scratch.top = mark
    return dd_mul(value, dd_inverse_root((s[6] + 1.0) * (s[7] + 1.0))).hi


ctypedef double (*Symbol)(const int *, Workspace) except? -1 nogil


def evaluate(str name, const int[:, ::1] rows, double[::1] out, Workspace work):
    """One symbol for each row of twice-spins; nan where it declines."""
    cdef Symbol[5] every = [loop, theta, tet, sixj, ninej]
    cdef Symbol symbol = every[["loop", "theta", "tet", "sixj", "ninej"].index(name)]
    cdef Py_ssize_t n
    with nogil:
        for n in range(rows.shape[0]):
            work.check()
            out[n] = symbol(&rows[n, 0], work)


cdef Workspace spare = Workspace()  # used only while holding the interpreter lock


cdef inline bint read(object value, int *out) noexcept:
    cdef int overflow = 0
    cdef long number = PyLong_AsLongAndOverflow(value, &overflow) if PyLong_CheckExact(value) else -1
    out[0] = <int>number
    return 0 <= number <= MAX_TWO_J


def quick_sixj(a, b, c, d, e, f):
    """The 6j symbol of six valid Python integers. None for anything else, or to decline."""
    cdef int s[6]
    cdef double value
    if read(a, s) and read(b, s + 1) and read(c, s + 2) and read(d, s + 3) and read(e, s + 4) and read(f, s + 5):
        value = sixj(s, spare)
        if value == value:
            return value
    return None
