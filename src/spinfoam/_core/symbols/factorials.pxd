from ..base.doubled cimport Scaled


cdef enum:
    MAX_TWO_J = 20000

cdef Scaled factorial(int n) noexcept nogil
cdef Scaled inverse_factorial(int n) noexcept nogil
cdef Scaled theta_size(int a, int b, int c) noexcept nogil
cdef Scaled damping(int j, int k) noexcept nogil
