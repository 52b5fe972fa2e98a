"""The functions of `spinfoam.recoupling`, which take twice-spins."""

import functools
from typing import Any

import numpy as np

from .._core.base.workspace import Workspace
from .._core.symbols import deformed, recurrence
from .._core.symbols.scalars import Symbol, quick
from .._labels.annotations import Array, Floats, Spin, Spins
from .._labels.roots import checked_r, coupling_at, root_of_unity
from .._labels.spins import TWICE, one
from .._results.forms import Form
from .._running.memory import require
from .._running.threads import INLINE, share, thread_count
from .scalars import evaluate

_COLUMNS = 256  # of a matrix in one task
_TO_TWICE = 1  # the factor that takes these functions' arguments to twice-spins
_FEW_COLUMNS = 400  # a matrix with fewer columns is not worth threads

# Looking up a member of an enum would take a tenth of a small call's time.
_LOOP, _THETA, _TET, _SIXJ, _NINEJ = Symbol.LOOP, Symbol.THETA, Symbol.TET, Symbol.SIXJ, Symbol.NINEJ


def _symbol(symbol: Symbol, form: Form, names: str, spins: tuple[object, ...], r: Any = None) -> Any:
    """The general way to a symbol, for the calls that `quick` does not answer. `names` has a letter for each spin."""
    return evaluate(symbol.name.lower(), symbol, form, {name: (spin, TWICE) for name, spin in zip(names, spins)}, r)


def loop(a: Spins, *, exact: bool = False, precision: int | None = None, r: int | None = None) -> Any:
    """The loop Δ_a = (-1)^a (a + 1), for a twice-spin a. With `r` it is (-1)^a [a + 1], and 0 if a is above r - 2.

    Returns:
        A float, or an array of them for a batch. `exact` gives a gmpy2.mpq, and `precision` a gmpy2.mpfr.

    >>> loop(3), round(loop(1, r=5), 6)
    (-4.0, -1.618034)
    """
    spins = (a,)
    if not exact and precision is r is None and (value := quick(_LOOP, _TO_TWICE, spins)) is not None:
        return value
    return _symbol(_LOOP, Form(exact, log=False, precision=precision), "a", spins, r)


def theta(
    a: Spins,
    b: Spins,
    c: Spins,
    *,
    exact: bool = False,
    log: bool = False,
    precision: int | None = None,
    r: int | None = None,
) -> Any:
    """Kauffman and Lins's theta network for three twice-spins, at q = 1 or at q = exp(iπ/r).

    Returns:
        A float, or an array of them for a batch. `exact` gives a gmpy2.mpq, `precision` a gmpy2.mpfr, and `log` a
        `SignedLog`.

    >>> theta(2, 2, 2, exact=True)
    mpq(-3,1)
    """
    spins = a, b, c
    if not (exact or log) and precision is r is None and (value := quick(_THETA, _TO_TWICE, spins)) is not None:
        return value
    return _symbol(_THETA, Form(exact, log, precision), "abc", spins, r)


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
    r: int | None = None,
) -> Any:
    """The tetrahedral network Tet[a b e; c d f], with triads (a,d,e), (b,c,e), (a,b,f) and (c,d,f), in twice-spins.

    It is at q = 1, or with `r` at q = exp(iπ/r).

    Returns:
        A float, or an array of them for a batch. `exact` gives a gmpy2.mpq, `precision` a gmpy2.mpfr, and `log` a
        `SignedLog`.

    >>> tet(2, 2, 2, 2, 2, 2, exact=True)
    mpq(3,2)
    """
    spins = a, b, e, c, d, f
    if not (exact or log) and precision is r is None and (value := quick(_TET, _TO_TWICE, spins)) is not None:
        return value
    return _symbol(_TET, Form(exact, log, precision), "abecdf", spins, r)


def sixj(
    a: Spins,
    b: Spins,
    c: Spins,
    d: Spins,
    e: Spins,
    f: Spins,
    *,
    log: bool = False,
    precision: int | None = None,
    r: int | None = None,
) -> Any:
    """Wigner's 6j symbol {a b c; d e f}, in twice-spins: write 1 for spin one half. With `r` it is at q = exp(iπ/r).

    Returns:
        A float, or an array of them for a batch. `precision` gives a gmpy2.mpfr, and `log` a `SignedLog`.

    >>> sixj(2, 2, 2, 2, 2, 2)
    0.16666666666666666
    """
    spins = a, b, c, d, e, f
    if not log and precision is r is None and (value := quick(_SIXJ, _TO_TWICE, spins)) is not None:
        return value
    return _symbol(_SIXJ, Form(exact=False, log=log, precision=precision), "abcdef", spins, r)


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
    """Wigner's 9j symbol {a b c; d e f; g h i}, in twice-spins: write 1 for spin one half.

    Returns:
        A float, or an array of them for a batch. `precision` gives a gmpy2.mpfr, and `log` a `SignedLog`.

    >>> ninej(0, 0, 0, 0, 1, 1, 0, 1, 1)
    0.5
    """
    spins = a, b, c, d, e, f, g, h, i
    if not log and precision is None and (value := quick(_NINEJ, _TO_TWICE, spins)) is not None:
        return value
    return _symbol(_NINEJ, Form(exact=False, log=log, precision=precision), "abcdefghi", spins)


def sixj_matrix(a: Spin, b: Spin, c: Spin, d: Spin, *, r: int | None = None) -> tuple[Array, Array, Floats]:
    """The orthogonal matrix U[p, q] = √((x+1)(y+1)) {a b x; c d y}, with x = xs[p] and y = ys[q].

    All are twice-spins. Returns (xs, ys, U). With `r` it is at q = exp(iπ/r), with √([x+1] · [y+1]).
    Entries keep their relative accuracy down to 1e-290, and fade to 0.0 below.

    >>> xs, ys, U = sixj_matrix(1, 1, 1, 1)
    >>> xs.tolist(), U.round(3).tolist()
    ([0, 2], [[-0.5, 0.866], [0.866, 0.5]])
    """
    a, b, c, d = (one(value, name, TWICE) for value, name in zip((a, b, c, d), "abcd"))
    r = None if r is None else checked_r(r)
    xs, ys = map(coupling_at(r).channels, ((a, b, c, d), (a, d, c, b)))
    root = root_of_unity(r)
    fill = recurrence.fill_columns if root is None else functools.partial(deformed.fill_columns, root)
    size = len(xs)
    require("this matrix", 8 * size**2)
    matrix = np.empty((size, size))

    def run(start: int, workspace: Workspace) -> None:
        fill(a, b, c, d, matrix, start, min(size, start + _COLUMNS), workspace)

    share(run, range(0, size, _COLUMNS), INLINE if size < _FEW_COLUMNS else thread_count(None))
    return np.arange(xs.start, xs.stop, 2), np.arange(ys.start, ys.stop, 2), matrix
