"""Matrix elements of a boost by the rapidity r, between the spins j and l of the representation (rho, j).

Spins are ordinary spins here. With s = sinh r and c = cosh r (Speziale, arXiv:1609.01632),

    d_{jlp} = F_{l,p} prod over n = j+1 ... l of s alpha_n / (n - j)
    alpha_n = sqrt[(n^2 - p^2)(n^2 - j^2)(n^2 + rho^2) / (4 n^2 - 1)] / n
    F_{l,p} = exp(-(l + 1 - p + i rho) r) 2F1(l + 1 + i rho, l + 1 - p; 2l + 2; 1 - exp(-2r)).

F_{l,-p} is the conjugate of F_{l,p}, and the edge is F_{l,l+1} = exp(-i rho r). The rest follows from either of

    (l)  F_{l-1,p} = b_l F_{l,p} - a_l F_{l+1,p},       b_l = c - i rho s p / (l (l+1)),
         a_l = s^2 ((l+1)^2 + rho^2)((l+1)^2 - p^2) / ((l+1)^2 (2l+1)(2l+3))
    (p)  (l + p + 1) F_{l,p+1} = 2 (p c - i rho s) F_{l,p} + (l - p + 1) F_{l,p-1}.

For a small r only (l) is stable, and only downwards. For a large r it converges too slowly, and (p) takes over.

The plain twin of this kernel is examples/plain/lorentzian_vertex.py.
"""

from libc.math cimport cos, cosh, hypot, pow, sin, sinh, sqrt

from ..base.workspace cimport Mark, Workspace

cdef double LEAST_RHO = 1e-60  # stands in for 0, at which (p) is singular


cdef struct Complex:
    double real, imaginary

# The matrix elements of one boost, and the numbers that they are made from.
cdef struct Boost:
    double j, rho
    double sinh, cosh  # of the rapidity
    Complex edge  # F_{l,l+1}, which is the same for every l
    int shells  # l runs from j to j + shells
    int projections  # p runs from j down to 0 or 1/2
    Complex *elements  # d[l - j, j - p]


cdef inline Complex times(Complex x, Complex y) noexcept nogil:
    return Complex(x.real * y.real - x.imaginary * y.imaginary, x.real * y.imaginary + x.imaginary * y.real)


cdef inline Complex scale(Complex x, double factor) noexcept nogil:
    return Complex(x.real * factor, x.imaginary * factor)


cdef inline Complex inverse(Complex x) noexcept nogil:
    return scale(Complex(x.real, -x.imaginary), 1 / (x.real * x.real + x.imaginary * x.imaginary))


cdef inline double ascent(const Boost *boost, int shell, double p) noexcept nogil:
    """alpha_n / (n - j), for n = j + shell."""
    cdef double n = boost.j + shell
    return sqrt(
        (n * n - p * p) * (n * n - boost.j * boost.j) * (n * n + boost.rho * boost.rho) / (4 * n * n - 1)
    ) / (n * shell)


cdef void by_fraction(const Boost *boost, Complex *ratios) noexcept nogil:
    """Fill all the elements of a boost with a small rapidity, by the recurrence (l). `ratios` is scratch.

    The recurrence is run downwards, as a continued fraction for F_l / F_{l-1}. Those ratios are then multiplied up from
    the edge.
    """
    cdef double s = boost.sinh, rho = boost.rho, p, l, above, a
    cdef int beyond = <int>((boost.j + boost.shells) / 2 + 25 * s) + 30  # further l, for the fraction to converge
    cdef int row, n
    cdef Complex ratio, denominator, element
    for row in range(boost.projections):
        p = boost.j - row
        ratio = denominator = Complex(0, 0)
        for n in range(row + boost.shells + beyond, -1, -1):
            l = p + n
            above = (l + 1) * (l + 1)
            a = s * s * (above + rho * rho) * (above - p * p) / (above * (2 * l + 1) * (2 * l + 3))
            denominator.real = boost.cosh - a * ratio.real
            denominator.imaginary = -(rho * s * p / (l * (l + 1)) if p else 0) - a * ratio.imaginary
            if denominator.real == 0:
                denominator.real = LEAST_RHO
            ratio = inverse(denominator)
            if n <= row + boost.shells:
                ratios[n] = ratio
        if p:
            element = times(boost.edge, ratios[0])
        else:  # F_{-1} = cos(rho r) and F_0 = sin(rho r) / (rho s) may each vanish, so fit both
            a = denominator.real * denominator.real + s * s * rho * rho
            element = Complex((boost.edge.real * denominator.real - s * rho * boost.edge.imaginary) / a, 0)
        for n in range(1, row + 1):
            element = times(element, ratios[n])
        boost.elements[row] = element
        for n in range(1, boost.shells + 1):
            element = times(element, scale(ratios[row + n], s * ascent(boost, n, p)))
            boost.elements[n * boost.projections + row] = element


cdef void by_elimination(const Boost *boost, int shell, Complex *slopes, Complex *offsets) noexcept nogil:
    """Fill the elements of one shell, for a boost with a large rapidity. `slopes` and `offsets` are scratch.

    The recurrence (p) is a tridiagonal system in G_p = F_p z^(l + 1 - p), which z = max(1, s) keeps within range.
    Eliminating from the edge gives G_p = slope G_{p-1} + offset, and the symmetry in p closes the system. For a small
    rho every imaginary part is then of the order of rho, and keeps its own digits.
    """
    cdef double l = boost.j + shell, z = max(1.0, boost.sinh), p = l, factor
    cdef double twist = boost.rho * boost.sinh / z
    cdef Complex slope = Complex(0, 0), offset = boost.edge, pivot, value
    cdef int steps = 0, n, lower
    while p > 0:
        pivot = scale(slope, l + p + 1)
        pivot = inverse(Complex(pivot.real - 2 * p * boost.cosh / z, pivot.imaginary + 2 * twist))
        slopes[steps] = slope = scale(pivot, (l - p + 1) / (z * z))
        offsets[steps] = offset = scale(times(pivot, offset), -(l + p + 1))
        steps += 1
        p -= 1
    if p == 0:  # G_0 is real, and (l + 1) Im G_1 = -twist G_0
        value = Complex(-offset.imaginary / (slope.imaginary + twist / (l + 1)), 0)
    else:  # G_{-1/2} = z conj G_{1/2}
        slope = scale(slope, z)
        value = times(slope, Complex(offset.real, -offset.imaginary))
        factor = 1 / (1 - slope.real * slope.real - slope.imaginary * slope.imaginary)
        value = scale(Complex(value.real + offset.real, value.imaginary + offset.imaginary), factor)
        steps -= 1
        p += 1
    for n in range(boost.projections - 1, -1, -1):
        factor = 1
        for lower in range(1, shell + 1):
            factor *= boost.sinh / z * ascent(boost, lower, p)
        boost.elements[shell * boost.projections + n] = scale(scale(value, factor), pow(z, p - boost.j - 1))
        if n:
            steps -= 1
            p += 1
            value = times(slopes[steps], value)
            value = Complex(value.real + offsets[steps].real, value.imaginary + offsets[steps].imaginary)


def fill_boosts(
    int twice_j, int first_shell, double rho, const double[:, ::1] rapidities, double[:, :, :, :, ::1] out,
    Workspace work
):
    """Fill `out` with the elements of the boosts at each node of each rule of quadrature:

        out[l - j - first_shell, j + p, rule, (real, imaginary), node] = i^(l-j) d_{jlp}(rapidities[rule, node]).
    """
    cdef Mark mark = work.scratch.top
    cdef Boost boost
    boost.j = twice_j / 2.0
    boost.rho = max(rho, LEAST_RHO)
    boost.shells = first_shell + out.shape[0] - 1
    boost.projections = twice_j // 2 + 1
    boost.elements = <Complex *>work.take((boost.shells + 1) * boost.projections * sizeof(Complex))
    cdef int length = boost.shells + boost.projections, shell, row, rule, node
    cdef Complex *space = <Complex *>work.take(2 * length * sizeof(Complex))
    cdef Complex[4] powers_of_i = [Complex(1, 0), Complex(0, 1), Complex(-1, 0), Complex(0, -1)]
    cdef Complex element, mirrored
    cdef double r, largest_sinh = (boost.j + boost.shells + 1) / hypot(boost.rho, 2)  # for the continued fraction
    with nogil:
        for rule in range(rapidities.shape[0]):
            for node in range(rapidities.shape[1]):
                work.check()
                r = rapidities[rule, node]
                boost.sinh = sinh(r)
                boost.cosh = cosh(r)
                boost.edge = Complex(cos(boost.rho * r), -sin(boost.rho * r))
                if boost.sinh < largest_sinh:
                    by_fraction(&boost, space)
                else:
                    for shell in range(first_shell, boost.shells + 1):
                        by_elimination(&boost, shell, space, space + length)
                for shell in range(first_shell, boost.shells + 1):
                    for row in range(boost.projections):
                        element = boost.elements[shell * boost.projections + row]
                        mirrored = times(Complex(element.real, -element.imaginary), powers_of_i[shell % 4])
                        element = times(element, powers_of_i[shell % 4])
                        out[shell - first_shell, row, rule, 0, node] = mirrored.real
                        out[shell - first_shell, row, rule, 1, node] = mirrored.imaginary
                        out[shell - first_shell, twice_j - row, rule, 0, node] = element.real
                        out[shell - first_shell, twice_j - row, rule, 1, node] = element.imaginary
    work.scratch.top = mark
