"""The BC vertex at a root of unity to any number of bits: the slow twin of floats.py there.

It is (-1)^S Σ_a |W(a)|², where the term of m in the 15j symbol W has the phase q^(m(m+2)/4). All spins are twice-spins.
"""

import functools
import itertools
from collections.abc import Sequence

import gmpy2
import numpy as np

from .._costs import VertexTimes
from .._labels import pent
from .._labels.annotations import Array
from .._labels.graphs import pick
from .._labels.pent import NODES, PENT
from .._labels.roots import coupling_at
from .._results.numbers import Surd
from .._running.patience import warn_if_slow
from .._running.progress import Advance
from .._symbols.deformed import QNumbers, Summed, resolved
from .._symbols.exact import ring_trace


def _rungs(q: QNumbers, j: Sequence[int], windows: Sequence[range], m: int) -> list[Array]:
    """The five rungs √[a+1] {a j_{1,e} j_{2,e}; a' m j_{2,e-1}}, each as [value or size, a', a]."""
    rungs = []
    for e in NODES:
        crossing, first, second = pick(j, pent.step_faces(e))
        symbols = [[q.sixj(a, first, second, after, m, crossing) for a in windows[e]] for after in windows[(e + 1) % 5]]
        roots = np.array([gmpy2.sqrt(q.number(a + 1)) for a in windows[e]], object)
        rungs.append(np.moveaxis(np.array(symbols, object), -1, 0) * roots)
    return rungs


def _vertex(j: Sequence[int], windows: Sequence[range], ms: Sequence[int], advance: Advance, q: QNumbers) -> Summed:
    """The sum over the pairs (m, m'), at the precision of `q`."""
    ladder = {m: _rungs(q, j, windows, m) for m in ms}
    value = size = gmpy2.mpfr(0)
    pairs = list(itertools.combinations_with_replacement(ms, 2))
    for n, (m, other) in enumerate(pairs, 1):
        values, sizes = zip(*(rung * its for rung, its in zip(ladder[m], ladder[other])))
        weight = q.number(m + 1) * q.number(other + 1) * (1 + (m != other))
        value += weight * gmpy2.cos(q.angle * ((m * (m + 2) - other * (other + 2)) // 4)) * ring_trace(values)
        size += weight * ring_trace(sizes)
        advance(n / len(pairs))
    return Summed((-1) ** sum(j) * value, size)


def deformed_vertex(j: Sequence[int], r: int, bits: int, advance: Advance) -> Surd:
    """The BC vertex at q = exp(iπ/r), to `bits` bits."""
    windows = list(map(coupling_at(r).channels, PENT.on_nodes(j)))
    if not all(windows):
        return Surd(gmpy2.mpq(0))
    top = windows[0][-1] + j[pent.step_faces(0)[0]]
    ms = range(top % 2, min(top, r - 2) + 1, 2)
    warn_if_slow("this vertex", VertexTimes.WIDE_TERM * len(ms) ** 2 * sum(len(window) ** 3 for window in windows))
    return resolved(functools.partial(_vertex, j, windows, ms, advance), r, bits, 2 * sum(j))
