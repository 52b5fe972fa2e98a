"""Wigner's symbols in ordinary spins, with the names, argument order and signs of `sympy.physics.wigner`.

Write one half as 0.5, "1/2", or a rational of any library. Arguments broadcast as NumPy arrays do.
Floats are good to 1e-14 relative, and a true zero is 0.0, as is a symbol whose spins do not couple.

`exact=True` gives a `Root`. A value beyond a double's range raises OverflowError; then `log=True` gives
its sign and logarithm, and `precision=bits` gives a gmpy2.mpfr.

SymPy's keywords work too: `j_1` is `j1`, and `prec=digits` gives a gmpy2.mpfr with so many decimal digits.
"""

from ._results.roots import Root
from ._symbols.wigner import clebsch_gordan, gaunt, racah, wigner_3j, wigner_6j, wigner_9j

__all__ = ["Root", "clebsch_gordan", "gaunt", "racah", "wigner_3j", "wigner_6j", "wigner_9j"]
