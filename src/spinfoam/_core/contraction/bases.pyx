"""Orthonormal bases of panels, by Gram-Schmidt between panels and Cholesky factors within one.

Both are real matrix products on the rows as they lie, so they run near the speed of a large one.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..base.chance cimport random_bits
from ..base.spans cimport View, view
from ..base.workspace cimport CACHE_LINE
from ..simd.kernels cimport PANEL_ROW, PackedProduct, packed_product, simd

cdef enum:
    CACHED_ROWS = 64  # this many rows of each of two panels fit in the first-level cache
    MOST_PASSES = 12  # of Gram-Schmidt, for one new panel
    RUN = 4  # random signs that are looked up at once
    PATTERNS = 16  # 2^RUN, the number of patterns of those signs

cdef double HALF_ROOT = 0.7071067811865476
cdef double DEPENDENT = 1e-13  # a squared pivot below this share of the largest squared norm is lost in rounding
cdef double STIRRING = 1e-5  # the norm of the random part that dependent vectors get, as a share of the largest norm
cdef double SETTLED = 0.25  # the least squared pivot with which unit vectors need no further pass


cdef void fill_at_random(double *panel, int rows, double size, bint add, uint64_t *seed) noexcept nogil:
    """Fill a panel with size * (±1 ± i) / √2 at random, or `add` such numbers to it."""
    cdef double values[PATTERNS][RUN]  # by their signs
    cdef uint64_t bits
    cdef int _, n
    for bits in range(PATTERNS):
        for n in range(RUN):
            values[bits][n] = (-size if bits >> n & 1 else size) * HALF_ROOT
    for _ in range(rows):
        bits = random_bits(seed)
        for _ in range(PANEL_ROW // RUN):
            if add:
                for n in range(RUN):
                    panel[n] += values[bits % PATTERNS][n]
            else:
                memcpy(panel, values[bits % PATTERNS], RUN * sizeof(double))
            bits >>= RUN
            panel += RUN


cdef void add_at_random(const double *x, int rows, double size, uint64_t *seed, double *out) noexcept nogil:
    """out += x, with each lane times its own random factor, from -size to size."""
    cdef double factors[PANEL_ROW]
    cdef double row[PANEL_ROW]  # a copy, so that the compiler may use vectors
    cdef int _, n
    for n in range(LANES):
        factors[n] = factors[LANES + n] = size * ((random_bits(seed) >> 11) * 2.0**-52 - 1)
    for _ in range(rows):
        memcpy(row, x, sizeof(row))
        for n in range(PANEL_ROW):
            out[n] += factors[n] * row[n]
        x += PANEL_ROW
        out += PANEL_ROW


cdef void conjugate(const double *x, int rows, double *out) noexcept nogil:
    cdef int _, n
    for _ in range(rows):
        memcpy(out, x, PANEL_ROW * sizeof(double))
        for n in range(LANES):
            out[LANES + n] = -out[LANES + n]
        x += PANEL_ROW
        out += PANEL_ROW


cdef double norm_of(const double *x, int rows) noexcept nogil:
    cdef View panel = view(<double *>x, PANEL_ROW, 0)
    return sqrt(simd.narrow.dot(rows, PANEL_ROW, &panel, &panel).hi)


cdef void overlaps(const double *x, const double *y, int rows, Mixing *out, Workspace work) noexcept nogil:
    """out[a, b] = the inner product of lane a of x, conjugated, with lane b of y."""
    cdef double sums[PANEL_ROW][PANEL_ROW]
    cdef Py_ssize_t first = 0
    cdef int a, b
    while first < rows:
        packed_product(PackedProduct(
            rows=PANEL_ROW, columns=PANEL_ROW, depth=min(<Py_ssize_t>CACHED_ROWS, rows - first),
            a=x + first * PANEL_ROW, a_row=1, a_column=PANEL_ROW, b=y + first * PANEL_ROW, b_row=PANEL_ROW,
            c=&sums[0][0], c_row=PANEL_ROW, add=first > 0,
        ), work)
        first += CACHED_ROWS
    for a in range(LANES):
        for b in range(LANES):
            out.real[a][b] = sums[a][b] + sums[LANES + a][LANES + b]
            out.imaginary[a][b] = sums[a][LANES + b] - sums[LANES + a][b]


cdef void mix(const double *x, const Mixing *by, int rows, bint subtract, double *out, Workspace work) noexcept nogil:
    """Set `out` to the panel x times the matrix `by`, which mixes its lanes; or `subtract` that product from `out`."""
    cdef double space[PANEL_ROW * PANEL_ROW + 8]  # with room to start the matrix on a cache line
    cdef double *matrix = <double *>((<size_t>space + CACHE_LINE - 1) & ~(<size_t>CACHE_LINE - 1))
    cdef double sign = -1 if subtract else 1
    cdef int a, b
    for a in range(LANES):
        for b in range(LANES):
            matrix[a * PANEL_ROW + b] = matrix[(LANES + a) * PANEL_ROW + LANES + b] = sign * by.real[a][b]
            matrix[a * PANEL_ROW + LANES + b] = sign * by.imaginary[a][b]
            matrix[(LANES + a) * PANEL_ROW + b] = -sign * by.imaginary[a][b]
    packed_product(PackedProduct(
        rows=rows, columns=PANEL_ROW, depth=PANEL_ROW, a=x, a_row=PANEL_ROW, a_column=1, b=matrix, b_row=PANEL_ROW,
        c=out, c_row=PANEL_ROW, add=subtract,
    ), work)


cdef double whitening(Mixing *gram, double least, Mixing *out) noexcept nogil:
    """Set `out` to the triangular matrix that makes vectors with the overlaps `gram` orthonormal. `gram` is spoilt.

    Returns the smallest squared pivot, or 0 as soon as one is not above `least`.
    """
    cdef double smallest = gram.real[0][0], scale, re, im
    cdef int a, b, n
    memset(out, 0, sizeof(Mixing))
    for a in range(LANES):
        out.real[a][a] = 1
    for a in range(LANES):
        if not gram.real[a][a] > least:
            return 0
        smallest = min(smallest, gram.real[a][a])
        scale = 1 / sqrt(gram.real[a][a])
        for n in range(LANES):
            out.real[n][a] *= scale
            out.imaginary[n][a] *= scale
            gram.real[a][n] *= scale
            gram.imaginary[a][n] *= scale
        for b in range(a + 1, LANES):
            re, im = gram.real[a][b], gram.imaginary[a][b]
            for n in range(a + 1):
                out.real[n][b] -= out.real[n][a] * re - out.imaginary[n][a] * im
                out.imaginary[n][b] -= out.real[n][a] * im + out.imaginary[n][a] * re
            for n in range(a + 1, b + 1):
                gram.real[n][b] -= gram.real[a][n] * re + gram.imaginary[a][n] * im
                gram.imaginary[n][b] -= gram.real[a][n] * im - gram.imaginary[a][n] * re
    return smallest


cdef int extend(Basis *basis, double *panel, Workspace work) except -1 nogil:
    """Make a panel orthonormal to the basis, and add it. The basis takes over its memory. Returns 0 if that fails.

    Vectors that depend on the others are stirred with random ones, so that the basis always gains a whole panel.
    """
    cdef Mixing gram, factor
    cdef double largest, pivot
    cdef int passes_done, n
    for passes_done in range(MOST_PASSES):
        for n in range(max(0, basis.count - 2) if basis.three_terms and not passes_done else 0, basis.count):
            work.check()
            overlaps(basis.panels[n], panel, basis.rows, &gram, work)
            mix(basis.panels[n], &gram, basis.rows, True, panel, work)
        overlaps(panel, panel, basis.rows, &gram, work)
        largest = 0
        for n in range(LANES):
            largest = max(largest, gram.real[n][n])
        pivot = whitening(&gram, DEPENDENT * largest, &factor)
        if not pivot:
            fill_at_random(panel, basis.rows, STIRRING * sqrt(largest / basis.rows) or 1, True, &basis.seed)
            overlaps(panel, panel, basis.rows, &gram, work)
            if not whitening(&gram, 0, &factor):
                return 0
        mix(panel, &factor, basis.rows, False, basis.spare, work)
        panel, basis.spare = basis.spare, panel
        if passes_done and pivot > SETTLED:
            basis.panels[basis.count] = panel
            basis.count += 1
            return 1
    return 0
