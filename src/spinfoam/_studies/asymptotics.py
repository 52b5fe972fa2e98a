"""Normalized vertices with all j equal, all i equal and all k equal: their profiles, maxima and power laws."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .._core.base.workspace import Workspace
from .._labels.annotations import Array, Floats, Spin
from .._labels.pent import COUNTS
from .._labels.spins import FACE, one
from .._models.model import Model, recipe_for
from .._recipes.recipe import Feature
from .._results.forms import Collector, Form
from .._results.numbers import DOUBLE_BITS, insulated, words
from .._results.wrappers import SignedLog, no_tuple_arithmetic
from .._running.blocks import Block, Job, Label, Prepared, digest
from .._running.progress import ProgressOption
from .._running.run import CheckpointOption, Executor, Run
from .._running.threads import INLINE
from .._symbols.exact import damping
from .._vertex.floats import upper_bound

Point = tuple[int, ...]  # (j,), (j, i) or (j, i, k)

_VALUE, _BOUND = 0, 1  # the kinds of block: a vertex, or an upper bound on its modulus
_SLICES_COST = 10  # the cost of a term of the O(j^6) algorithm, relative to a term of the ring


@no_tuple_arithmetic
class EffectiveVertex(NamedTuple):
    """The largest |A_v| √∏A_e, and the spins that give it; None for a label that the model lacks."""

    value: float
    i: int | None
    k: int | None


class Profile:
    """The signed A_v √∏A_e along one label, whose values are `spins`."""

    def __init__(self, spins: Sequence[int], numbers: Sequence[Sequence[float]]) -> None:
        self.spins: Array = np.array(spins, int)
        self._numbers = np.array([[*number, 0] for number in numbers]).reshape(-1, 4)

    def _as(self, form: Form) -> Any:
        out = Collector("values", self.spins.shape, form, mend="use the profile's `log` instead")
        out.put_words(0, self._numbers)
        return out.result()

    @property
    def values(self) -> Floats:
        """The profile as floats. Raises OverflowError if one is beyond their range."""
        return np.asarray(self._as(Form()))

    @property
    def log(self) -> SignedLog[Floats]:
        """The profile as signs and logarithms."""
        return SignedLog(*self._as(Form(log=True)))

    def __repr__(self) -> str:
        return f"<Profile over {len(self.spins)} spins>"


class _EqualSpins(Job):
    """Vertices with equal spins, as a job. A block is (_VALUE or _BOUND, *point), and gives (high, low, exponent)."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @property
    def key(self) -> str:
        return f"equal-{recipe_for(self._model, Feature.ASYMPTOTICS).labels.model}"

    def prepare(self, threads: int) -> Prepared:
        recipe = recipe_for(self._model, Feature.ASYMPTOTICS)
        threads = max(1, threads)

        @insulated
        def run(label: Label, _: Workspace) -> list[float]:
            what, *point = label
            if what == _BOUND:
                row = recipe.rows(*(np.full((1, n), 2 * spin) for spin, n in zip(point, COUNTS.values())))[0]
                scale = recipe.scale(normalized=True)
                return list(words(upper_bound(row.tolist(), recipe.kind, scale, Run(threads, progress=False))))
            vertex: Any = functools.partial(self._model.vertex, normalized=True, threads=threads, progress=False)
            try:
                return list(words(gmpy2.mpfr(vertex(*point), DOUBLE_BITS)))
            except OverflowError:
                sign, log = vertex(*point, log=True)
                return list(words(sign * gmpy2.exp(gmpy2.mpfr(log, DOUBLE_BITS))))

        return Prepared(run, INLINE, 0)


def _evaluate(model: Model, what: int, points: Sequence[Point], run: Run, title: str) -> list[list[float]]:
    """The vertex at each point, or its bound, as (high, low, exponent). `what` is _VALUE or _BOUND."""
    job = _EqualSpins(model)
    blocks = []
    for j, *rest in points:
        band = min(2 * rest[0], 2 * j - rest[0], j) + 1.0 if rest else 1  # how many b each channel a meets
        by_ring, by_slices = abs(band) ** 3, _SLICES_COST * (j + 1)
        cost = (j + 1.0) ** 4 if what == _BOUND else (j + 1.0) ** 5 * min(by_ring, by_slices)
        blocks.append(Block(job, (what, j, *rest), cost))
    return [list(number) for number in run.results(blocks, title)]


def along(model: Model, spins: Sequence[int], points: Sequence[Point], run: Run) -> Profile:
    """The vertex at each point, as a profile over `spins`."""
    run.open_checkpoint(lambda: digest("profile", repr(model), list(points)))
    return Profile(spins, _evaluate(model, _VALUE, points, run, "vertices"))


def _log2(number: Sequence[float]) -> float:
    """The binary logarithm of the modulus of a number that is given as (high, low, exponent)."""
    return math.log2(abs(number[0])) + number[2] if number[0] else -math.inf


def effective_vertex(
    model: Model,
    j: Spin,
    *,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> EffectiveVertex:
    """The largest |A_v| √∏A_e over equal i and equal k, with all ten faces at j.

    j is a twice-spin. A candidate is skipped only when an upper bound shows that it cannot be the largest.
    The keywords are those of `Model.contract`.

    Returns:
        An `EffectiveVertex`: that value, and the i and k that give it.

    >>> effective_vertex(EPR(), 3).i
    6
    """
    labels = recipe_for(model, Feature.ASYMPTOTICS).labels.kinds
    j = one(j, "j", FACE)
    run = Run(threads, progress, executor, checkpoint)
    run.open_checkpoint(lambda: digest("effective vertex", repr(model), j))
    points: list[Point] = [(j, i) for i in range(2 * j + 1)] if "i" in labels else [(j,)]
    if "k" in labels:
        # Fusion cannot lengthen a vector, so k gives at most C_jk^10 times the BC vertex, which k = 0 attains.
        points = [(j, i, k) for k in range(j + 1) if damping(j, k) >= 1 for i in range(2 * k + 1)]
    bounds = [math.inf] if len(points) == 1 else map(_log2, _evaluate(model, _BOUND, points, run, "bounds"))
    waiting = sorted(zip(bounds, points), reverse=True)
    best = [0.0, 0.0, 0.0]
    where = points[0]
    count = 1  # of candidates in the next round
    while some := [point for bound, point in waiting[:count] if bound > _log2(best)]:
        for point, number in zip(some, _evaluate(model, _VALUE, some, run, "vertices")):
            if _log2(number) > _log2(best):
                best, where = number, point
        waiting = waiting[count:]
        count *= 2
    _, i, k = (*where, None, None)[:3]
    return EffectiveVertex(abs(math.ldexp(best[0], int(best[2]))), i, k)


def vertex_profile(
    model: Model,
    j: Spin,
    over: str = "i",
    *,
    i: Spin | None = None,
    k: Spin | None = None,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> Profile:
    """A_v √∏A_e for every allowed value of `over`, which is "i" or "k", with all ten faces at j.

    j is a twice-spin, and i and k are ordinary spins. Over i, FK needs `k`. Over k, the intertwiners
    are `i`, or 2k if that is left out. The other keywords are those of `Model.contract`.

    Returns:
        A `Profile`, with the `spins` and their `values`.

    >>> vertex_profile(EPR(), 1, "i").values.round(6)
    array([0.003066, 0.006766, 0.014678])
    """
    labels = recipe_for(model, Feature.ASYMPTOTICS).labels.kinds
    j = one(j, "j", FACE)
    run = Run(threads, progress, executor, checkpoint)
    if over not in ("i", "k") or over not in labels:
        mend = f"write {' or '.join(map(repr, labels[1:]))}" if labels[1:] else "use EPR or FK"
        raise ValueError(f"over is {over!r}, which is not a label of {model!r} to vary; {mend}")
    if (i if over == "i" else k) is not None or (k is not None and "k" not in labels):
        held = over if "k" in labels else "i or k"
        raise ValueError(f"a profile of {model!r} over {over} cannot hold {held} fixed; leave it out")
    if over == "k":
        fixed = None if i is None else one(i, "i")
        spins = range(j + 1)
        return along(model, spins, [(j, 2 * n if fixed is None else fixed, n) for n in spins], run)
    if "k" in labels and k is None:
        raise ValueError("k is missing; a profile of FK over i needs it")
    rest = () if k is None else (one(k, "k"),)
    spins = range(2 * (rest[0] if rest else j) + 1)
    return along(model, spins, [(j, n, *rest) for n in spins], run)
