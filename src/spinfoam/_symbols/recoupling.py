"""SU(2) recoupling symbols. Every argument is a twice-spin: write 1 for spin one half.

Arguments broadcast as NumPy arrays do. Floats are good to 1e-14 relative, and a true zero is 0.0.
A value beyond a double's range raises OverflowError; then `log=True` gives its sign and logarithm,
and `precision=bits` gives a gmpy2.mpfr.
"""

import math
from collections.abc import Callable
from typing import Any

import gmpy2
import numpy as np

from . import _exact
from ._core import rationals, recurrence, symbols
from ._core.symbols import quick_sixj
from ._core.workspace import Workspace
from ._memory import require
from ._pent import channels, couples
from ._results import Collector, Form, Surd
from ._spins import TWICE, Array, Batch, Spins, one
from ._threads import INLINE, share, thread_count

__all__ = ["loop", "ninej", "sixj", "sixj_matrix", "tet", "theta"]

_CHUNK = 4096


def _over_thetas(value: Any, *triads: tuple[int, int, int]) -> Surd:
    return Surd(value, 1 / math.prod(_exact.theta_size(*triad) for triad in triads)) if value else Surd(value)


def _exact_sixj(a: int, b: int, c: int, d: int, e: int, f: int) -> Surd:
    return _over_thetas(rationals.tet(a, b, f, d, e, c), (a, b, c), (a, e, f), (d, b, f), (d, e, c))


def _exact_ninej(a: int, b: int, c: int, d: int, e: int, f: int, g: int, h: int, i: int) -> Surd:
    triads = (a, b, c), (d, e, f), (g, h, i), (a, d, g), (b, e, h), (c, f, i)
    if not all(couples(*triad) for triad in triads):
        return Surd(gmpy2.mpq(0))
    return _over_thetas(_exact.Symbols().petal((a, b, d, e, g, h, i), c, f), *triads)


def _symbol(name: str, exactly: Callable[..., Surd], form: Form, **spins: Spins) -> Any:
    batch = Batch(**{key: (value, TWICE, None) for key, value in spins.items()})
    out = Collector(name, batch.shape, form)

    def exact(n: int) -> Surd:
        return exactly(*(x for (x,) in batch.row(n)))

    if form != Form():
        return out.fill_exactly(exact)

    def run(start: int, workspace: Workspace) -> None:
        stop = min(batch.size, start + _CHUNK)
        symbols.evaluate(name, np.concatenate(batch.rows(start, stop), axis=1), out.values[start:stop], workspace)

    share(run, range(0, batch.size, _CHUNK), INLINE if batch.size == 1 else thread_count(None))
    for n in np.flatnonzero(np.isnan(out.values)):
        out.put_exact(int(n), exact(int(n)))
    return out.result()


def loop(a: Spins, *, exact: bool = False) -> Any:
    """The loop Δ_a = (-1)^a (a + 1).

    >>> loop(3)
    -4.0
    """
    return _symbol("loop", lambda x: Surd(rationals.loop(x)), Form(exact), a=a)


def theta(a: Spins, b: Spins, c: Spins, *, exact: bool = False, log: bool = False, precision: int | None = None) -> Any:
    """Kauffman and Lins's theta network at q = 1.

    >>> theta(2, 2, 2, exact=True)
    mpq(-3,1)
    """
    return _symbol("theta", lambda *s: Surd(rationals.theta(*s)), Form(exact, log, precision), a=a, b=b, c=c)


def tet(
    a: Spins,
    b: Spins,
    e: Spins,
    c: Spins,
    d: Spins,
    f: Spins,
    *,
    exact: bool = False,
    log: bool = False,
    precision: int | None = None,
) -> Any:
    """The tetrahedral network Tet[a b e; c d f], with triads (a,d,e), (b,c,e), (a,b,f) and (c,d,f).

    >>> tet(2, 2, 2, 2, 2, 2, exact=True)
    mpq(3,2)
    """
    return _symbol("tet", lambda *s: Surd(rationals.tet(*s)), Form(exact, log, precision), a=a, b=b, e=e, c=c, d=d, f=f)


def sixj(
    a: Spins, b: Spins, c: Spins, d: Spins, e: Spins, f: Spins, *, log: bool = False, precision: int | None = None
) -> Any:
    """Wigner's 6j symbol {a b c; d e f}.

    >>> sixj(2, 2, 2, 2, 2, 2)
    0.16666666666666666
    """
    if not log and precision is None and (value := quick_sixj(a, b, c, d, e, f)) is not None:
        return value
    return _symbol("sixj", _exact_sixj, Form(False, log, precision), a=a, b=b, c=c, d=d, e=e, f=f)


def ninej(
    a: Spins,
    b: Spins,
    c: Spins,
    d: Spins,
    e: Spins,
    f: Spins,
    g: Spins,
    h: Spins,
    i: Spins,
    *,
    log: bool = False,
    precision: int | None = None,
) -> Any:
    """Wigner's 9j symbol {a b c; d e f; g h i}.

    >>> ninej(0, 0, 0, 0, 1, 1, 0, 1, 1)
    0.5
    """
    form = Form(False, log, precision)
    return _symbol("ninej", _exact_ninej, form, a=a, b=b, c=c, d=d, e=e, f=f, g=g, h=h, i=i)


def sixj_matrix(a: Spins, b: Spins, c: Spins, d: Spins) -> tuple[Array, Array, Array]:
    """The orthogonal matrix U[p, q] = √((x+1)(y+1)) {a b x; c d y}, with x = xs[p] and y = ys[q].

    Returns (xs, ys, U). Entries keep their relative accuracy down to 1e-290, and fade to 0.0 below.

    >>> xs, ys, U = sixj_matrix(1, 1, 1, 1)
    >>> xs.tolist(), U.round(3).tolist()
    ([0, 2], [[-0.5, 0.866], [0.866, 0.5]])
    """
    a, b, c, d = (one(value, name, TWICE) for value, name in zip((a, b, c, d), "abcd"))
    xs, ys = channels(a, b, c, d), channels(a, d, c, b)
    size = len(xs)
    require("this matrix", 8 * size**2)
    matrix = np.empty((size, size))

    def run(start: int, workspace: Workspace) -> None:
        recurrence.fill_columns(a, b, c, d, matrix, start, min(size, start + 256), workspace)

    share(run, range(0, size, 256), INLINE if size < 400 else thread_count(None))
    return np.arange(xs.start, xs.stop, 2), np.arange(ys.start, ys.stop, 2), matrix
