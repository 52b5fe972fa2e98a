"""Normalized vertices with all j equal, all i equal and all k equal: their profiles, maxima and power laws."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .. import _exact, _fixed, _spins
from .._core.workspace import Workspace
from .._jobs import Block, CheckpointOption, Executor, Opened, Runner, Work
from .._links import digest
from .._model import Model, studied
from .._pent import COUNTS
from .._progress import Progress, ProgressOption
from .._results import Collector, Form, SignedLog, own_context, words
from .._spins import FACE, Array, Spins
from .._threads import INLINE

Point = tuple[int, ...]  # (j,), (j, i) or (j, i, k)

_VALUE, _BOUND = 0, 1


class EffectiveVertex(NamedTuple):
    """The largest |A_v| √∏A_e, and the spins that give it; None for a label that the model lacks."""

    value: float
    i: int | None
    k: int | None


class Profile:
    """The signed A_v √∏A_e along one label."""

    def __init__(self, spins: Sequence[int], numbers: Sequence[Sequence[float]]) -> None:
        self.spins = np.array(spins, int)
        self._numbers = np.array([[*number, 0] for number in numbers]).reshape(-1, 4)

    def _as(self, form: Form) -> Any:
        out = Collector("values", self.spins.shape, form, mend="use the profile's `log` instead")
        out.put_words(0, self._numbers)
        return out.result()

    @property
    def values(self) -> Array:
        """As floats. Raises OverflowError if one is beyond their range."""
        return np.asarray(self._as(Form()))

    @property
    def log(self) -> SignedLog:
        return SignedLog(*self._as(Form(log=True)))

    def __repr__(self) -> str:
        return f"<Profile over {len(self.spins)} spins>"


class PowerLaw(NamedTuple):
    """|y| = coefficient * x**exponent, with the standard errors of a least-squares fit to the logarithms."""

    exponent: float
    exponent_error: float
    coefficient: float
    coefficient_error: float


class _EqualSpins(Work):
    """Each block is one vertex, or a bound on it; its result is (high, low, exponent)."""

    def __init__(self, model: Model) -> None:
        self.model, self.key = model, f"equal-{model._recipe.name}"

    def open(self, threads: int) -> Opened:
        recipe, threads = self.model._recipe, max(1, threads)

        @own_context
        def run(label: tuple[int, ...], _: Workspace) -> list[float]:
            what, *point = label
            if what == _VALUE:
                keywords: dict[str, Any] = {"normalized": True, "threads": threads, "progress": False}
                try:
                    return list(words(gmpy2.mpfr(self.model.vertex(*point, **keywords), 53)))
                except OverflowError:
                    sign, log = self.model.vertex(*point, log=True, **keywords)
                    return list(words(sign * gmpy2.exp(gmpy2.mpfr(log, 53))))
            row = self.model._rows(*(np.full((1, n), 2 * spin) for spin, n in zip(point, COUNTS.values())))[0]
            return list(words(_fixed.upper_bound(row.tolist(), recipe.kind, recipe.scale(True), threads)))

        return Opened(run, INLINE, 0)


def _run(model: Model, what: int, points: Sequence[Point], runner: Runner, title: str) -> list[list[float]]:
    work, blocks = _EqualSpins(model), []
    for j, *rest in points:
        width = min(2 * rest[0], 2 * j - rest[0], j) + 1.0 if rest else 1
        cost = (j + 1.0) ** 4 if what == _BOUND else (j + 1.0) ** 5 * min(abs(width) ** 3, 10 * (j + 1))
        blocks.append(Block(work, (what, j, *rest), cost))
    with Progress(runner.progress, sum(block.cost for block in blocks), title) as bar:
        return runner.run(blocks, bar)


def along(model: Model, spins: Sequence[int], points: Sequence[Point], runner: Runner) -> Profile:
    runner.claim(lambda: digest("profile", repr(model), list(points)))
    return Profile(spins, _run(model, _VALUE, points, runner, "vertices"))


def _log2(number: Sequence[float]) -> float:
    return math.log2(abs(number[0])) + number[2] if number[0] else -math.inf


def effective_vertex(
    model: Model,
    j: Spins,
    *,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> EffectiveVertex:
    """The largest |A_v| √∏A_e over equal i and equal k, with all ten faces at j.

    A candidate is skipped only when an upper bound shows that it cannot be the largest.
    """
    labels, j, runner = studied(model), _spins.one(j, "j", FACE), Runner(threads, progress, executor, checkpoint)
    runner.claim(lambda: digest("effective vertex", repr(model), j))
    points: list[Point] = [(j,)] if labels == "j" else [(j, i) for i in range(2 * j + 1)]
    if "k" in labels:
        # Fusion cannot lengthen a vector, so k gives at most C_jk^10 times the BC vertex, which k = 0 attains.
        points = [(j, i, k) for k in range(j + 1) if _exact.damping(j, k) >= 1 for i in range(2 * k + 1)]
    bounds = [math.inf] if len(points) == 1 else map(_log2, _run(model, _BOUND, points, runner, "bounds"))
    waiting = sorted(zip(bounds, points), reverse=True)
    best, where, count = [0.0, 0.0, 0.0], points[0], 1
    while some := [point for bound, point in waiting[:count] if bound > _log2(best)]:
        for point, number in zip(some, _run(model, _VALUE, some, runner, "vertices")):
            if _log2(number) > _log2(best):
                best, where = number, point
        waiting, count = waiting[count:], 2 * count
    _, i, k = (*where, None, None)[:3]
    return EffectiveVertex(abs(math.ldexp(best[0], int(best[2]))), i, k)


def vertex_profile(
    model: Model,
    j: Spins,
    over: str = "i",
    *,
    i: Spins = None,
    k: Spins = None,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> Profile:
    """A_v √∏A_e for every allowed value of `over`, which is "i" or "k", with all ten faces at j.

    Over i, FK needs `k`. Over k, the intertwiners are `i`, or 2k if that is left out.
    """
    labels, j, runner = studied(model), _spins.one(j, "j", FACE), Runner(threads, progress, executor, checkpoint)
    if over not in ("i", "k") or over not in labels:
        mend = f"write {' or '.join(map(repr, labels[1:]))}" if labels[1:] else "use EPR or FK"
        raise ValueError(f"over is {over!r}, which is not a label of {model!r} to vary; {mend}")
    if (i if over == "i" else k) is not None or (k is not None and "k" not in labels):
        raise ValueError(
            f"a profile of {model!r} over {over} cannot hold {over if 'k' in labels else 'i or k'} fixed; leave it out"
        )
    if over == "k":
        fixed = None if i is None else _spins.one(i, "i")
        spins = range(j + 1)
        return along(model, spins, [(j, 2 * n if fixed is None else fixed, n) for n in spins], runner)
    if "k" in labels and k is None:
        raise ValueError("k is missing; a profile of FK over i needs it")
    rest = () if k is None else (_spins.one(k, "k"),)
    spins = range(2 * (rest[0] if rest else j) + 1)
    return along(model, spins, [(j, n, *rest) for n in spins], runner)


def fit_power_law(x: Any, y: Any) -> PowerLaw:
    """Fit |y| = coefficient * x**exponent. The errors measure scatter, not how far x is from the asymptotic regime.

    >>> round(fit_power_law([1, 2, 4], [3, 0.75, 0.1875]).exponent, 12)
    -2.0
    """
    x, y = np.asarray(x, float), np.abs(np.asarray(y))
    if x.ndim != 1 or x.shape != y.shape or len(set(x.tolist())) < 3:
        raise ValueError("x and y must be lists of equal length, with at least three different x")
    if not np.all((x > 0) & (y > 0) & np.isfinite(x) & np.isfinite(y)):
        raise ValueError("x must be positive and y not zero, and both finite; leave out the other points")
    u, v = np.log(x), np.log(y)
    spread = np.sum((u - u.mean()) ** 2)
    slope = np.sum((u - u.mean()) * v) / spread
    intercept = v.mean() - slope * u.mean()
    variance = np.sum((v - intercept - slope * u) ** 2) / (len(u) - 2) / spread
    coefficient = math.exp(intercept)
    return PowerLaw(float(slope), math.sqrt(variance), coefficient, coefficient * math.sqrt(variance * np.mean(u**2)))
