"""Scalar symbols for any arguments: in floats where the kernels vouch for them, and otherwise exactly."""

import functools
import math
from collections.abc import Callable
from typing import Any

import gmpy2
import numpy as np

from .._core.base.workspace import Workspace
from .._core.symbols import rationals, scalars
from .._core.symbols.scalars import QuickCall, Symbol
from .._costs import SymbolTimes
from .._labels.batches import Batch
from .._labels.coupling import couples
from .._labels.spins import Unit
from .._results.forms import Collector, Form
from .._results.numbers import Surd
from .._running.patience import warn_if_slow
from .._running.threads import INLINE, share, thread_count
from .deformed_scalars import evaluate_at_root
from .exact import Symbols, theta_size

_CHUNK = 4096  # symbols in one task


def quick_when_plain(symbol: Symbol, unit: Unit, spin_count: int) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A decorator that sends calls with single spins and no options straight to the kernel."""
    return lambda function: functools.update_wrapper(QuickCall(symbol, unit.per_label, spin_count, function), function)


def _over_thetas(value: Any, *triads: tuple[int, int, int]) -> Surd:
    """A rational, divided by the root of the product of these triads' thetas."""
    return Surd(value, 1 / math.prod(theta_size(*triad) for triad in triads)) if value else Surd(value)


def _sixj(a: int, b: int, c: int, d: int, e: int, f: int) -> Surd:
    return _over_thetas(rationals.tet(a, b, f, d, e, c), (a, b, c), (a, e, f), (d, b, f), (d, e, c))


def _ninej(a: int, b: int, c: int, d: int, e: int, f: int, g: int, h: int, i: int) -> Surd:
    triads = (a, b, c), (d, e, f), (g, h, i), (a, d, g), (b, e, h), (c, f, i)
    if not all(couples(*triad) for triad in triads):
        return Surd(gmpy2.mpq(0))
    warn_if_slow("this 9j symbol", SymbolTimes.EXACT_NINEJ * min(map(min, triads)) ** 3)
    return _over_thetas(Symbols().petal((a, b, d, e, g, h, i), c, f), *triads)


def _clebsch(a: int, b: int, c: int, p: int, q: int, m: int) -> Surd:
    return Surd(*rationals.clebsch(a, b, c, p, q)) if p + q == m else Surd(gmpy2.mpq(0))


def _threej(a: int, b: int, c: int, p: int, q: int, r: int) -> Surd:
    rational, square = _clebsch(a, b, c, p, q, -r)
    return Surd(-rational if (a - b - r) // 2 % 2 else rational, gmpy2.mpq(square, c + 1))


_EXACTLY: dict[Symbol, Callable[..., Surd]] = {
    Symbol.LOOP: lambda *spins: Surd(rationals.loop(*spins)),
    Symbol.THETA: lambda *spins: Surd(rationals.theta(*spins)),
    Symbol.TET: lambda *spins: Surd(rationals.tet(*spins)),
    Symbol.SIXJ: _sixj,
    Symbol.NINEJ: _ninej,
    Symbol.THREEJ: _threej,
    Symbol.CLEBSCH: _clebsch,
}


def exactly(symbol: Symbol, *twice_spins: int) -> Surd:
    return _EXACTLY[symbol](*twice_spins)


def evaluate(name: str, symbol: Symbol, form: Form, arguments: dict[str, tuple[object, Unit]], r: Any = None) -> Any:
    """The symbol for arguments that broadcast, each given with its unit. An `r` puts it at that root of unity."""
    batch = Batch(**{key: (value, unit, None) for key, (value, unit) in arguments.items()})
    if r is not None:
        return evaluate_at_root(name, symbol, form, batch, r)
    out = Collector(name, batch.shape, form)

    def entry(n: int, _: object = None) -> Surd:
        return exactly(symbol, *(spin for (spin,) in batch.row(n)))

    if form.exact or form.log or form.precision:
        return out.fill_exactly(entry, None)

    def run(start: int, workspace: Workspace) -> None:
        stop = min(batch.size, start + _CHUNK)
        scalars.evaluate(symbol, np.concatenate(batch.rows(start, stop), axis=1), out.values[start:stop], workspace)

    share(run, range(0, batch.size, _CHUNK), INLINE if batch.size == 1 else thread_count(None))
    for n in np.flatnonzero(np.isnan(out.values)):  # the kernel gives NaN where it cannot vouch for a float
        out.put_exact(int(n), entry(int(n)))
    return out.result()
