"""The integrand of coherent vertices, its real critical points, and the leading term at large spin."""
