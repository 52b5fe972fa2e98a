"""Boosters: the integral of four boosts between an intertwiner i of the spins j and an intertwiner k of the spins l.

Each is made by two rules of quadrature, the trapezoid rule and the midpoint rule. Their errors are opposite and their
roundings unrelated, so the second checks the first. All spins are twice-spins.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.lorentzian.boosters import add_boosters
from .._core.lorentzian.boosts import fill_boosts
from .._labels.annotations import Array
from .._running.memory import require, threads_that_fit
from .._running.tables import KEPT_TABLES
from .._running.threads import INLINE, share
from .representations import Representations

RULES = 2

_STEP = 0.75  # the step in t, as a share of the widest that gives ten digits
_COARSE_STEP = 2.0  # the same share for single precision, which leaves an error of about 1e-8
_LAST_RAPIDITY = 21  # where the integral is cut off, with no shells; the integrand falls as exp(-2r), times up to r⁴
_TASK_BYTES = 2e6  # the most that a task's sums over one pair of legs may take, unless a single i needs more
_BRIEF = 2e7  # flop that are not worth a thread
_FEWEST_TASKS = 4  # of a booster that threads share
_FIRSTS_IN_A_TASK = 4  # the fewest l1 in a task, since each task repeats the work of about one
_SLACK = 8  # doubles that a kernel may read past the end of an array


class Legs(NamedTuple):
    """The four faces of a tetrahedron. The intertwiners couple the first two to the last two."""

    j: tuple[int, ...]
    ls: tuple[range, ...]  # the spins l of each face; the last face has only one
    is_coarse: bool = False  # whether the quadrature need only be good to single precision

    @property
    def channels(self) -> range:
        """Every intertwiner k that some of the spins l can have."""
        pairs = self.ls[:2], self.ls[2:]
        low = max(max(x[0] - y[-1], y[0] - x[-1], (x[0] + y[0]) % 2) for x, y in pairs)
        return range(low, min(x[-1] + y[-1] for x, y in pairs) + 1, 2)

    @classmethod
    def in_given_order(cls, j: tuple[int, ...], shells: int, is_coarse: bool = False) -> "Legs":
        """The legs up to so many shells. The last face, which is gauge-fixed, stays at its own spin."""
        boosted = [range(spin, spin + 2 * shells + 1, 2) for spin in j[:3]]
        return cls(j, (*boosted, range(j[3], j[3] + 1, 2)), is_coarse)

    @classmethod
    @functools.lru_cache(1 << 14)
    def up_to(cls, j: tuple[int, ...], shells: int, is_coarse: bool = False) -> "Legs":
        """The legs up to so many shells, with the smaller of the first two spins first, as the kernels take them."""
        return cls.in_given_order((min(j[:2]), max(j[:2]), *j[2:]), shells, is_coarse)

    @property
    def band(self) -> int:
        """The most l3 that couple to one k."""
        return min(len(self.ls[2]), self.ls[3][0] + 1)

    @property
    def shells(self) -> int:
        return max((ls[-1] - j) // 2 for j, ls in zip(self.j, self.ls))


def with_slack(shape: Sequence[int]) -> Array:
    """An array of zeros with some spare memory after its end, for a kernel that reads whole vectors."""
    size = math.prod(shape)
    return np.zeros(size + _SLACK)[:size].reshape(shape)


def _grid(gamma: float, legs: Legs) -> tuple[float, float, int]:
    """The grid of both rules, which is evenly spaced in t, for the rapidity r = scale sinh t.

    Gives the scale, the step in t, and the number of nodes.
    """
    j = max(legs.j) / 2
    stretch = math.hypot(1, gamma)
    scale = 2 / (stretch * math.sqrt(j + 1))
    step = (_COARSE_STEP if legs.is_coarse else _STEP) / math.hypot(10 * stretch, math.sqrt(7 * min(j, legs.shells)))
    return scale, step, math.ceil(math.asinh((_LAST_RAPIDITY + math.log(1 + legs.shells)) / scale) / step)


@functools.lru_cache(64)
def _quadrature(grid: tuple[float, float, int]) -> tuple[Array, Array]:
    """The rapidities r and their weights, as [rule, node], for the measure sinh²r dr / 4π."""
    scale, step, nodes = grid
    ts = [(node + start) * step for start in (1, 0.5) for node in range(nodes)]
    rapidities = [scale * math.sinh(t) for t in ts]
    weights = [step * scale * math.cosh(t) * math.sinh(r) ** 2 / (4 * math.pi) for t, r in zip(ts, rapidities)]
    return np.reshape(rapidities, (RULES, nodes)), np.reshape(weights, (RULES, nodes))


def booster_flop(gamma: float, legs: Legs, intertwiners: int) -> float:
    """A rough count of the flop that a booster takes, for so many intertwiners i."""
    first, second, third, _ = map(len, legs.ls)
    projections = min(legs.j) + 1
    samples = 2 * RULES * _grid(gamma, legs)[2]
    entries = (intertwiners + 2.0) * len(legs.channels) * first * second  # making the couplings costs as two more i
    return entries * samples * projections * (projections + min(third, legs.j[3] + 1))


def booster_bytes(legs: Legs, intertwiners: int) -> float:
    return 8.0 * RULES * intertwiners * len(legs.channels) * len(legs.ls[0]) * len(legs.ls[1]) * legs.band


def boosters(representations: Representations, legs: Legs, outer: range, threads: int | Workspace) -> Array:
    """The boosters B times (-1)^(i-k), as [rule, i, k, l1, l2, l3], for the i in `outer`, which must couple.

    The l3 count from the first that couples to k. `threads` is a number of threads, or the workspace of the calling
    one. The result is cached, so do not change it.
    """
    return KEPT_TABLES.get((representations, legs, outer), lambda: _integrated(representations, legs, outer, threads))


def _integrated(representations: Representations, legs: Legs, outer: range, threads: int | Workspace) -> Array:
    """Computes what `boosters` gives: first the boosts of each leg, and then their integral."""
    inner = legs.channels
    gamma = representations.gamma_for(legs.j)
    grid = _grid(gamma, legs)
    _, _, nodes = grid
    sample_bytes = 16.0 * RULES * nodes  # of one complex number at every node
    held = booster_bytes(legs, len(outer)) + sample_bytes * sum(len(ls) * (j + 5) for j, ls in zip(legs.j, legs.ls))
    bytes_per_i = sample_bytes * len(inner) * max(map(len, legs.ls))
    thread_bytes = 2 * max(_TASK_BYTES, bytes_per_i)
    if isinstance(threads, Workspace) or threads == INLINE:
        require("this booster", held + thread_bytes)
    else:
        threads = threads_that_fit("this booster", lambda threads: held + threads * thread_bytes, threads)
        threads = INLINE if booster_flop(gamma, legs, len(outer)) < _BRIEF else threads

    rapidities, weights = _quadrature(grid)
    boosts: dict[tuple[int, range], Array] = {}

    def boost(leg: tuple[int, range], work: Workspace) -> None:
        def filled() -> Array:
            j, ls = leg
            elements = with_slack((len(ls), j + 1, RULES, 2, nodes))
            fill_boosts(j, (ls[0] - j) // 2, representations.rho(j), rapidities, elements, work)
            return elements

        boosts[leg] = KEPT_TABLES.get((representations, grid, leg), filled)

    _each(boost, list(dict.fromkeys(zip(legs.j, legs.ls))), threads)
    boosted = [(*leg, boosts[leg]) for leg in zip(legs.j, legs.ls)]
    out = with_slack((RULES, len(outer), len(inner), *map(len, legs.ls[:2]), legs.band))

    def integrate(task: tuple[slice, slice], work: Workspace) -> None:
        some, firsts = task
        add_boosters(boosted, weights, outer[some], inner, legs.ls[0][firsts], out[:, some], work)

    # A task has some i and some l1. Memory decides how the i are cut, and the threads how the l1 are.
    outers = _pieces(len(outer), math.ceil(len(outer) * bytes_per_i / _TASK_BYTES))
    wanted = math.ceil(max(_FEWEST_TASKS, threads) / len(outers)) if isinstance(threads, int) and threads > 1 else 1
    firsts = _pieces(len(legs.ls[0]), min(wanted, len(legs.ls[0]) // _FIRSTS_IN_A_TASK))
    _each(integrate, list(itertools.product(outers, firsts)), threads)
    out /= np.sqrt(np.outer(np.array(outer) + 1, np.array(inner) + 1))[:, :, None, None, None]
    if not math.isfinite(out.sum()):
        raise OverflowError("a booster left the range of a double; use a smaller gamma, j or number of shells")
    return out


def _pieces(length: int, count: int) -> list[slice]:
    """Cuts an axis into `count` nearly equal slices, or into fewer if it is too short."""
    count = max(1, min(count, length))
    return [slice(length * n // count, length * (n + 1) // count) for n in range(count)]


def _each(function: Callable[[Any, Workspace], None], tasks: Sequence[Any], threads: int | Workspace) -> None:
    """Calls the function on each task: on so many threads, or on the calling one if given its workspace."""
    if isinstance(threads, Workspace):
        for task in tasks:
            function(task, threads)
    else:
        share(function, tasks, threads)
