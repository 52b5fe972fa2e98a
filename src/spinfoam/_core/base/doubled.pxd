# Double-double numbers. The extern functions are defined and described in doubled.h.

cdef extern from "base/doubled.h" nogil:
    ctypedef struct DD:
        double hi, lo

    ctypedef struct Scaled:
        DD x
        long exponent

    DD dd(double hi, double lo)
    DD dd_product(double a, double b)
    DD dd_add(DD a, DD b)
    DD dd_mul(DD a, DD b)
    DD dd_times(DD a, double b)
    DD dd_shift(DD a, double factor)
    DD dd_div(DD a, DD b)
    DD dd_sqrt(DD a)
    DD dd_inverse_root(double n)
    Scaled scaled(DD x, long exponent)
    Scaled scaled_mul(Scaled a, Scaled b)
    Scaled scaled_div(Scaled a, Scaled b)
    Scaled scaled_sqrt(Scaled a)
    bint scaled_fits(Scaled a, double *out)


cdef inline Scaled whole(double n) noexcept nogil:
    # A double, most often a whole number, as a Scaled.
    return scaled(dd(n, 0), 0)


cdef inline double parity_sign(int n) noexcept nogil:
    # (-1)^n
    return -1.0 if n & 1 else 1.0
