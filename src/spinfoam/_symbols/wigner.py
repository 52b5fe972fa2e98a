"""The functions of `spinfoam.wigner`, which take ordinary spins."""

import contextlib
import dataclasses
import inspect
import math
import sys
from typing import Any

import gmpy2
import numpy as np

from .._core.symbols.scalars import Symbol, quick
from .._labels.annotations import Spins
from .._labels.batches import Batch
from .._labels.spins import HALF, MAGNETIC, WHOLE, check, count, signs, twice
from .._results.forms import Collector, Form
from .._results.numbers import DOUBLE_BITS, Surd
from .scalars import evaluate, exactly, quick_when_plain

_MISSING: Any = inspect.Parameter.empty  # the default of a spin, which may come under SymPy's name instead
_PLAIN = Form(roots=True)  # the form of a call with no options
_SPARE_BITS = 64  # of π, beyond those of the result
_WHOLE_M = dataclasses.replace(WHOLE, signed=True)


def _form(exact: bool, log: bool, precision: int | None, prec: int | None = None) -> Form:
    """The form of a result, from a call's options. SymPy's `prec` counts decimal digits, and `precision` bits."""
    if prec is not None:
        if precision is not None:
            raise ValueError("prec gives the precision in digits, and precision in bits; give only one of them")
        precision = round((count(prec, "prec", 1) + 1) * math.log2(10))
    return Form(exact, log, precision, roots=True)


def _symbol(
    name: str, symbol: Symbol, form: Form, spins: tuple[object, ...], sympy_names: dict[str, Any], r: Any = None
) -> Any:
    """Evaluates a symbol whose spins may come under SymPy's names, such as j_1 for j1."""
    plain = form == _PLAIN and not sympy_names and r is None
    if plain and (value := quick(symbol, HALF.per_label, spins)) is not None:
        return value
    units = {f"j{n}": HALF for n in range(1, 4 if symbol in (Symbol.THREEJ, Symbol.CLEBSCH) else len(spins) + 1)}
    units |= {f"m{n}": MAGNETIC for n in range(1, len(spins) - len(units) + 1)}
    given = dict(zip(units, spins))
    for keyword, spin in sympy_names.items():
        if keyword[1:2] != "_" or (own := keyword[0] + keyword[2:]) not in given:
            raise TypeError(f"{name}() got an unexpected keyword argument {keyword!r}")
        if given[own] is not _MISSING:
            raise TypeError(f"{name}() got both {own} and {keyword}, which are the same argument; give one")
        given[own] = spin
    if missing := [key for key, spin in given.items() if spin is _MISSING]:
        raise TypeError(f"{name}() needs {len(given)} spins, and lacks {', '.join(missing)}")
    return evaluate(name, symbol, form, {key: (spin, units[key]) for key, spin in given.items()}, r)


@quick_when_plain(Symbol.THREEJ, HALF, spin_count=6)
def wigner_3j(
    j1: Spins = _MISSING,
    j2: Spins = _MISSING,
    j3: Spins = _MISSING,
    m1: Spins = _MISSING,
    m2: Spins = _MISSING,
    m3: Spins = _MISSING,
    *,
    exact: bool = False,
    log: bool = False,
    precision: int | None = None,
    **sympy_names: Spins,
) -> Any:
    """Wigner's 3j symbol (j1 j2 j3; m1 m2 m3), in ordinary spins.

    Returns:
        A float, or an array of them for a batch. `exact` gives a `Root`, `precision` a gmpy2.mpfr, and `log` a
        `SignedLog`.

    >>> wigner_3j(2, 6, 4, 0, 0, 0, exact=True)
    sqrt(715)/143
    """
    spins = j1, j2, j3, m1, m2, m3
    return _symbol("wigner_3j", Symbol.THREEJ, _form(exact, log, precision), spins, sympy_names)


@quick_when_plain(Symbol.CLEBSCH, HALF, spin_count=6)
def clebsch_gordan(
    j1: Spins = _MISSING,
    j2: Spins = _MISSING,
    j3: Spins = _MISSING,
    m1: Spins = _MISSING,
    m2: Spins = _MISSING,
    m3: Spins = _MISSING,
    *,
    exact: bool = False,
    log: bool = False,
    precision: int | None = None,
    **sympy_names: Spins,
) -> Any:
    """The Clebsch-Gordan coefficient ⟨j1 m1, j2 m2 | j3 m3⟩, in ordinary spins, with Condon and Shortley's signs.

    Returns:
        A float, or an array of them for a batch. `exact` gives a `Root`, `precision` a gmpy2.mpfr, and `log` a
        `SignedLog`.

    >>> clebsch_gordan(0.5, 0.5, 0, -0.5, 0.5, 0)
    -0.7071067811865476
    """
    spins = j1, j2, j3, m1, m2, m3
    return _symbol("clebsch_gordan", Symbol.CLEBSCH, _form(exact, log, precision), spins, sympy_names)


@quick_when_plain(Symbol.SIXJ, HALF, spin_count=6)
def wigner_6j(
    j1: Spins = _MISSING,
    j2: Spins = _MISSING,
    j3: Spins = _MISSING,
    j4: Spins = _MISSING,
    j5: Spins = _MISSING,
    j6: Spins = _MISSING,
    prec: int | None = None,
    *,
    exact: bool = False,
    log: bool = False,
    precision: int | None = None,
    r: int | None = None,
    **sympy_names: Spins,
) -> Any:
    """Wigner's 6j symbol {j1 j2 j3; j4 j5 j6}, in ordinary spins. With `r` it is that of q = exp(iπ/r).

    Returns:
        A float, or an array of them for a batch. `exact` gives a `Root`, `precision` a gmpy2.mpfr, and `log` a
        `SignedLog`.

    >>> wigner_6j(5, 5, 5, 5, 5, 5, exact=True)
    1/52
    """
    spins = j1, j2, j3, j4, j5, j6
    return _symbol("wigner_6j", Symbol.SIXJ, _form(exact, log, precision, prec), spins, sympy_names, r)


@quick_when_plain(Symbol.NINEJ, HALF, spin_count=9)
def wigner_9j(
    j1: Spins = _MISSING,
    j2: Spins = _MISSING,
    j3: Spins = _MISSING,
    j4: Spins = _MISSING,
    j5: Spins = _MISSING,
    j6: Spins = _MISSING,
    j7: Spins = _MISSING,
    j8: Spins = _MISSING,
    j9: Spins = _MISSING,
    prec: int | None = None,
    *,
    exact: bool = False,
    log: bool = False,
    precision: int | None = None,
    **sympy_names: Spins,
) -> Any:
    """Wigner's 9j symbol {j1 j2 j3; j4 j5 j6; j7 j8 j9}, in ordinary spins.

    Returns:
        A float, or an array of them for a batch. `exact` gives a `Root`, `precision` a gmpy2.mpfr, and `log` a
        `SignedLog`.

    >>> wigner_9j(1, 1, 1, 1, 1, 1, 1, 1, 0, exact=True)
    1/18
    """
    spins = j1, j2, j3, j4, j5, j6, j7, j8, j9
    return _symbol("wigner_9j", Symbol.NINEJ, _form(exact, log, precision, prec), spins, sympy_names)


def racah(
    aa: Spins,
    bb: Spins,
    cc: Spins,
    dd: Spins,
    ee: Spins,
    ff: Spins,
    prec: int | None = None,
    *,
    exact: bool = False,
    log: bool = False,
    precision: int | None = None,
) -> Any:
    """Racah's W(a b c d; e f) = (-1)^(a+b+c+d) {a b e; d c f}, in ordinary spins.

    Returns:
        A float, or an array of them for a batch. `exact` gives a `Root`, `precision` a gmpy2.mpfr, and `log` a
        `SignedLog`.

    >>> racah(3, 3, 3, 3, 3, 3, exact=True)
    -1/14
    """
    form = _form(exact, log, precision, prec)
    arguments = {"aa": aa, "bb": bb, "ee": ee, "dd": dd, "cc": cc, "ff": ff}
    sixj = evaluate("racah", Symbol.SIXJ, form, {key: (spin, HALF) for key, spin in arguments.items()})
    sign = signs(sum(twice(check(arguments[key], key, HALF), HALF) for key in ("aa", "bb", "cc", "dd")))
    factor = sign if sign.ndim else sign.item()
    if log:
        return sixj._replace(sign=sixj.sign * factor + 0.0)
    with gmpy2.context(precision=form.precision or DOUBLE_BITS):
        return sixj * factor + 0


def gaunt(
    l_1: Spins,
    l_2: Spins,
    l_3: Spins,
    m_1: Spins,
    m_2: Spins,
    m_3: Spins,
    prec: int | None = None,
    *,
    log: bool = False,
    precision: int | None = None,
) -> Any:
    """Gaunt's coefficient: the integral of three spherical harmonics over the sphere. The l and m are whole numbers.

    It has √π in it, so there is no `exact`.

    Returns:
        A float, or an array of them for a batch. `precision` gives a gmpy2.mpfr, and `log` a `SignedLog`.

    >>> round(gaunt(1, 0, 1, 1, 0, -1), 8)
    -0.28209479
    """
    form = _form(exact=False, log=log, precision=precision, prec=prec)
    degrees = {"l_1": (l_1, WHOLE, None), "l_2": (l_2, WHOLE, None), "l_3": (l_3, WHOLE, None)}
    orders = {"m_1": (m_1, _WHOLE_M, None), "m_2": (m_2, _WHOLE_M, None), "m_3": (m_3, _WHOLE_M, None)}
    batch = Batch(**degrees, **orders)
    if not (log or form.precision):
        l, m = np.split(np.concatenate(batch.rows(0, batch.size), axis=1).T // 2, 2)
        with contextlib.suppress(OverflowError):  # the exact way below then names the entry
            values = np.sqrt(np.prod(2.0 * l + 1, axis=0) / (4 * math.pi)) * wigner_3j(*l, *0 * m) * wigner_3j(*l, *m)
            if (abs(values[values != 0]) >= sys.float_info.min).all():
                return values.reshape(batch.shape) + 0.0 if batch.shape else values.item() + 0.0
    pi = gmpy2.mpq(gmpy2.const_pi((form.precision or DOUBLE_BITS) + _SPARE_BITS))

    def entry(n: int, _: object) -> Surd:
        a, b, c, *m = (spin for (spin,) in batch.row(n))
        first, second = exactly(Symbol.THREEJ, a, b, c, 0, 0, 0), exactly(Symbol.THREEJ, a, b, c, *m)
        square = first.square * second.square * (a + 1) * (b + 1) * (c + 1) / (4 * pi)
        return Surd(first.rational * second.rational, square)

    return Collector("gaunt", batch.shape, form).fill_exactly(entry, None)
