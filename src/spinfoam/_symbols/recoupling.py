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
from .scalars import evaluate, quick_when_plain

_COLUMNS = 256  # of a matrix in one task
_PLAIN = Form()  # the form of a call with no options
_FEW_COLUMNS = 400  # a matrix with fewer columns is not worth threads


def _symbol(symbol: Symbol, form: Form, names: str, spins: tuple[object, ...], r: Any = None) -> Any:
    """A symbol in any form, for single spins or a batch. `names` has a letter for each spin."""
    if form == _PLAIN and r is None and (value := quick(symbol, TWICE.per_label, spins)) is not None:
        return value
    return evaluate(symbol.name.lower(), symbol, form, {name: (spin, TWICE) for name, spin in zip(names, spins)}, r)


@quick_when_plain(Symbol.LOOP, TWICE, spin_count=1)
def loop(a: Spins, *, exact: bool = False, precision: int | None = None, r: int | None = None) -> Any:
    """The loop Δ_a = (-1)^a (a + 1), for a twice-spin a. With `r` it is (-1)^a [a + 1], and 0 if a is above r - 2.

    Returns:
        A float, or an array of them for a batch. `exact` gives a gmpy2.mpq, and `precision` a gmpy2.mpfr.

    >>> loop(3), round(loop(1, r=5), 6)
    (-4.0, -1.618034)
    """
    return _symbol(Symbol.LOOP, Form(exact, log=False, precision=precision), "a", (a,), r)


@quick_when_plain(Symbol.THETA, TWICE, spin_count=3)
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
    return _symbol(Symbol.THETA, Form(exact, log, precision), "abc", spins, r)


@quick_when_plain(Symbol.TET, TWICE, spin_count=6)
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
    return _symbol(Symbol.TET, Form(exact, log, precision), "abecdf", spins, r)


@quick_when_plain(Symbol.SIXJ, TWICE, spin_count=6)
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
    return _symbol(Symbol.SIXJ, Form(exact=False, log=log, precision=precision), "abcdef", spins, r)


@quick_when_plain(Symbol.NINEJ, TWICE, spin_count=9)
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
    return _symbol(Symbol.NINEJ, Form(exact=False, log=log, precision=precision), "abcdefghi", spins)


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
