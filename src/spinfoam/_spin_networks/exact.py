"""A spin network's formula in rational arithmetic: the slow twin of floats.py, on the same order of products.

A 6j symbol is a rational tet over the root of the thetas of its four triads. Each triad with a summed variable comes an
even number of times, so only the network's own nodes leave a root.
"""

import collections
import itertools
import math
from collections.abc import Sequence

import gmpy2
import numpy as np

from .._core.symbols import rationals
from .._costs import SpinNetworkTimes
from .._foams.summing.pair_products import pair_product
from .._labels.annotations import Array
from .._results.numbers import Rational, Surd
from .._running.memory import require
from .._running.progress import Advance
from .._symbols.exact import theta_size
from .formulas import SixJ, triads_of
from .programs import ENTRY_BYTES, FormulaProgram

_SMALL_SPIN = 20  # twice-spin, beyond which the length of the numbers starts to count
_LENGTH_POWER = 1.5  # the time of an operation grows as this power of that length
_NUMBER_BYTES = 120  # of a small rational
_DIGIT_BYTES = 4  # what a rational gains for each unit of the largest twice-spin

SortedTriad = tuple[int, ...]


def exact_seconds(program: FormulaProgram, windows: Array) -> Array:
    """The time of an exact evaluation, for each row of windows."""
    effort, growth = program.effort(windows), 1 + windows[:, :, 0].max(axis=1) / _SMALL_SPIN
    entries = SpinNetworkTimes.EXACT_ENTRY * effort.entries
    return np.asarray((entries + SpinNetworkTimes.EXACT_TERM * effort.terms) * growth**_LENGTH_POWER)


def _symbol_leaf(symbol: SixJ, axes: Sequence[int], thetas: Sequence[SortedTriad], spins: Sequence[range]) -> Array:
    """The array of one symbol's tets over its summed variables `axes`, divided by the thetas of some triads."""
    entries = []
    for chosen in itertools.product(*(spins[axis] for axis in axes)):
        own = {variable: spins[variable][0] for variable in symbol} | dict(zip(axes, chosen))
        a, b, c, d, e, f = (own[variable] for variable in symbol)
        tet = rationals.tet(a, b, f, d, e, c)
        entries.append(tet and tet / math.prod(theta_size(*(own[n] for n in triad)) for triad in thetas))
    return np.array(entries, object).reshape([len(spins[axis]) for axis in axes])


def _weights(spins: range, power: int, turns: int) -> Array:
    """The weights of a summed variable, without the sign at its first value. `power` and `turns` are its formula's."""
    assert power % 2 == 0
    return np.array([(-1) ** (turns * n) * gmpy2.mpq(spin + 1) ** (power // 2) for n, spin in enumerate(spins)], object)


def exact_value(program: FormulaProgram, windows: Array, advance: Advance) -> Surd:
    """The exact value of a formula, for one row of windows."""
    formula = program.formula
    if not windows[0, 1]:
        return Surd(gmpy2.mpq(0))
    entries = program.effort(windows[None]).memory[0] / ENTRY_BYTES
    require("this exact spin network", entries * (_NUMBER_BYTES + _DIGIT_BYTES * int(windows[:, 0].max())))
    spins = [range(first, first + 2 * count, 2) for first, count in windows.tolist()]
    powers, square = list(formula.powers), gmpy2.mpq(1)
    triads = [[tuple(sorted(triad)) for triad in triads_of(leaf.variables)] for leaf in program.leaves]
    pairs = {}  # for each triad, how many whole thetas its roots make; the first leaf with that triad takes them
    for triad, count in collections.Counter(itertools.chain(*triads)).items():
        pairs[triad] = count // 2
        if count % 2 and triad[-1] in formula.summed:  # then it is (0, x, x), whose theta is the dimension of x
            assert triad == (formula.given_count - 1, triad[-1], triad[-1])
            powers[triad[-1]] -= 1
        elif count % 2:
            square /= theta_size(*(spins[variable][0] for variable in triad))
    tensors = []
    for leaf, own in zip(program.leaves, triads):
        thetas = [triad for triad in own for _ in range(pairs.pop(triad, 0))]
        tensors.append((_symbol_leaf(leaf.variables, leaf.axes, thetas, spins), leaf.axes))
        advance(len(tensors) / len(program.axes))
    tensors += [(_weights(spins[n], powers[n], formula.turns[n]), [n]) for n in formula.summed]
    sign = (-1) ** (sum(turns * some[0] for turns, some in zip(formula.turns, spins)) // 2)
    tensors.append((np.array(gmpy2.mpq(sign), object), []))
    for left, right, kept in program.steps:
        tensors.append(pair_product(*tensors[left], *tensors[right], kept))
        advance(len(tensors) / len(program.axes))
    value: Rational = tensors[-1][0].item()
    dimensions = (gmpy2.mpq(spins[n][0] + 1) ** powers[n] for n in range(formula.given_count))
    return Surd(value, math.prod(dimensions, start=square))
