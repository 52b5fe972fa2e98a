cdef bint read_spin(object value, int per_label, int *out) noexcept
cdef bint read_spins(object values, int count, int step, int most, int *out) noexcept
