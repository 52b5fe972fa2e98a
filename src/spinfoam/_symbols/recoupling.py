"""The functions of `spinfoam.recoupling`, which take twice-spins."""

import math
from collections.abc import Callable
from typing import Any, Literal, overload

import gmpy2
import numpy as np

from .._core.base.workspace import Workspace
from .._core.symbols import rationals, recurrence, scalars
from .._core.symbols.scalars import quick_sixj
from .._labels.annotations import Array, Floats, Spin, Spins
from .._labels.batches import Batch
from .._labels.pent import channels, couples
from .._labels.spins import TWICE, one
from .._results.forms import Collector, Form
from .._results.numbers import Surd
from .._results.wrappers import SignedLog
from .._running.memory import require
from .._running.threads import INLINE, share, thread_count
from .exact import Symbols, theta_size

_CHUNK = 4096  # symbols in one task
_COLUMNS = 256  # of a matrix in one task
_FEW_COLUMNS = 400  # below which threads do not pay


def _over_thetas(value: Any, *triads: tuple[int, int, int]) -> Surd:
    return Surd(value, 1 / math.prod(theta_size(*triad) for triad in triads)) if value else Surd(value)


def _exact_sixj(a: int, b: int, c: int, d: int, e: int, f: int) -> Surd:
    return _over_thetas(rationals.tet(a, b, f, d, e, c), (a, b, c), (a, e, f), (d, b, f), (d, e, c))


def _exact_ninej(a: int, b: int, c: int, d: int, e: int, f: int, g: int, h: int, i: int) -> Surd:
    triads = (a, b, c), (d, e, f), (g, h, i), (a, d, g), (b, e, h), (c, f, i)
    if not all(couples(*triad) for triad in triads):
        return Surd(gmpy2.mpq(0))
    return _over_thetas(Symbols().petal((a, b, d, e, g, h, i), c, f), *triads)


def _symbol(name: str, exactly: Callable[..., Surd], form: Form, **spins: Spins) -> Any:
    batch = Batch(**{key: (value, TWICE, None) for key, value in spins.items()})
    out = Collector(name, batch.shape, form)

    def exact(n: int) -> Surd:
        return exactly(*(x for (x,) in batch.row(n)))

    if form != Form():
        return out.fill_exactly(exact)

    def run(start: int, workspace: Workspace) -> None:
        stop = min(batch.size, start + _CHUNK)
        scalars.evaluate(name, np.concatenate(batch.rows(start, stop), axis=1), out.values[start:stop], workspace)

    share(run, range(0, batch.size, _CHUNK), INLINE if batch.size == 1 else thread_count(None))
    for n in np.flatnonzero(np.isnan(out.values)):
        out.put_exact(int(n), exact(int(n)))
    return out.result()


@overload
def loop(a: Spin) -> float: ...
@overload
def loop(a: Spins) -> Floats: ...
@overload
def loop(a: Spins, *, exact: bool) -> Any: ...
def loop(a: Spins, *, exact: bool = False) -> Any:
    """The loop Δ_a = (-1)^a (a + 1), for a twice-spin a.

    >>> loop(3)
    -4.0
    """
    return _symbol("loop", lambda x: Surd(rationals.loop(x)), Form(exact), a=a)


@overload
def theta(a: Spin, b: Spin, c: Spin) -> float: ...
@overload
def theta(a: Spins, b: Spins, c: Spins) -> Floats: ...
@overload
def theta(a: Spin, b: Spin, c: Spin, *, log: Literal[True]) -> SignedLog[float]: ...
@overload
def theta(a: Spins, b: Spins, c: Spins, *, exact: bool = ..., log: bool = ..., precision: int | None = ...) -> Any: ...
def theta(a: Spins, b: Spins, c: Spins, *, exact: bool = False, log: bool = False, precision: int | None = None) -> Any:
    """Kauffman and Lins's theta network at q = 1, for three twice-spins.

    >>> theta(2, 2, 2, exact=True)
    mpq(-3,1)
    """
    return _symbol("theta", lambda *s: Surd(rationals.theta(*s)), Form(exact, log, precision), a=a, b=b, c=c)


@overload
def tet(a: Spin, b: Spin, e: Spin, c: Spin, d: Spin, f: Spin) -> float: ...
@overload
def tet(a: Spins, b: Spins, e: Spins, c: Spins, d: Spins, f: Spins) -> Floats: ...
@overload
def tet(a: Spin, b: Spin, e: Spin, c: Spin, d: Spin, f: Spin, *, log: Literal[True]) -> SignedLog[float]: ...
@overload
def tet(
    a: Spins,
    b: Spins,
    e: Spins,
    c: Spins,
    d: Spins,
    f: Spins,
    *,
    exact: bool = ...,
    log: bool = ...,
    precision: int | None = ...,
) -> Any: ...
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
    """The tetrahedral network Tet[a b e; c d f], with triads (a,d,e), (b,c,e), (a,b,f) and (c,d,f), in twice-spins.

    >>> tet(2, 2, 2, 2, 2, 2, exact=True)
    mpq(3,2)
    """
    return _symbol("tet", lambda *s: Surd(rationals.tet(*s)), Form(exact, log, precision), a=a, b=b, e=e, c=c, d=d, f=f)


@overload
def sixj(a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin) -> float: ...
@overload
def sixj(a: Spins, b: Spins, c: Spins, d: Spins, e: Spins, f: Spins) -> Floats: ...
@overload
def sixj(a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin, *, log: Literal[True]) -> SignedLog[float]: ...
@overload
def sixj(
    a: Spins, b: Spins, c: Spins, d: Spins, e: Spins, f: Spins, *, log: bool = ..., precision: int | None = ...
) -> Any: ...
def sixj(
    a: Spins, b: Spins, c: Spins, d: Spins, e: Spins, f: Spins, *, log: bool = False, precision: int | None = None
) -> Any:
    """Wigner's 6j symbol {a b c; d e f}, in twice-spins: write 1 for spin one half.

    >>> sixj(2, 2, 2, 2, 2, 2)
    0.16666666666666666
    """
    if not log and precision is None and (value := quick_sixj(a, b, c, d, e, f)) is not None:
        return value
    return _symbol("sixj", _exact_sixj, Form(False, log, precision), a=a, b=b, c=c, d=d, e=e, f=f)


@overload
def ninej(a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin, g: Spin, h: Spin, i: Spin) -> float: ...
@overload
def ninej(a: Spins, b: Spins, c: Spins, d: Spins, e: Spins, f: Spins, g: Spins, h: Spins, i: Spins) -> Floats: ...
@overload
def ninej(
    a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin, g: Spin, h: Spin, i: Spin, *, log: Literal[True]
) -> SignedLog[float]: ...
@overload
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
    log: bool = ...,
    precision: int | None = ...,
) -> Any: ...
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

    >>> ninej(0, 0, 0, 0, 1, 1, 0, 1, 1)
    0.5
    """
    form = Form(False, log, precision)
    return _symbol("ninej", _exact_ninej, form, a=a, b=b, c=c, d=d, e=e, f=f, g=g, h=h, i=i)


def sixj_matrix(a: Spin, b: Spin, c: Spin, d: Spin) -> tuple[Array, Array, Floats]:
    """The orthogonal matrix U[p, q] = √((x+1)(y+1)) {a b x; c d y}, with x = xs[p] and y = ys[q].

    All are twice-spins. Returns (xs, ys, U).
    Entries keep their relative accuracy down to 1e-290, and fade to 0.0 below.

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
        recurrence.fill_columns(a, b, c, d, matrix, start, min(size, start + _COLUMNS), workspace)

    share(run, range(0, size, _COLUMNS), INLINE if size < _FEW_COLUMNS else thread_count(None))
    return np.arange(xs.start, xs.stop, 2), np.arange(ys.start, ys.stop, 2), matrix
