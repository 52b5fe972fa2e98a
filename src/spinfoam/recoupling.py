"""SU(2) recoupling symbols. Every argument is a twice-spin: write 1 for spin one half.

For ordinary spins, and for 3j symbols, see `spinfoam.wigner`.

Arguments broadcast as NumPy arrays do. Floats are good to 1e-14 relative, and a true zero is 0.0.
A value beyond a double's range raises OverflowError; then `log=True` gives its sign and logarithm,
and `precision=bits` gives a gmpy2.mpfr.

`r=` puts a symbol at the root of unity q = exp(iπ/r). Each n in its factorials is then [n] = sin(nπ/r) / sin(π/r), and
three twice-spins couple only if they add up to at most 2r - 4.
"""

from ._symbols.recoupling import loop, ninej, sixj, sixj_matrix, tet, theta

__all__ = ["loop", "ninej", "sixj", "sixj_matrix", "tet", "theta"]
