"""Chooses between storing ψ and keeping its network, and makes the one that costs less."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._foams.network.network import Network
from .._foams.network.steep import Steepness
from .._foams.network.summand import Summand
from .._foams.summing.sums import StateSum
from .._results.forms import Form
from .._results.wrappers import AccuracyWarning, check_accuracy
from .._running.memory import require, size_text
from .._running.patience import announce
from .._running.run import Run
from .._running.warning import warn
from .dense_networks import DenseNetwork, NoisyArray
from .mirrors import MAGNIFIED, MirroredNetwork, Shaker, doubled_axes, doubled_lengths
from .products import Effort, IndexedArray, best_ordering, contracted

_QUESTIONS = 10  # that a wave function is expected to be asked
_READING = 1e-8  # seconds for each entry of a stored ψ, in one question
_STORED_COPIES = 3.5  # in memory, during a question
_MOST_SUMMED = 3e7  # entries of a ψ that `state_sum` is asked about
_MOST_AXES = 30
_QUICK = 0.3  # seconds, below which no better way is sought
_WORTH_STEEP_WEIGHTS = 600  # seconds that `state_sum` may take, since only that keeps all of them
_SAFETY = 4
_CHECKED_ENTRIES = 100_000
_TITLE = "the wave function"


class Way(NamedTuple):
    effort: Effort
    make: Callable[[Run], MirroredNetwork]


def _vanishing() -> ValueError:
    return ValueError(
        f"{_TITLE} is zero within its error, so it has no expectation values; check that the boundary's spins couple, "
        "and that the cutoff allows the inner faces some"
    )


def _judge(change: float, run: Run) -> None:
    """From the relative change that the magnified errors made."""
    if not change < 1:
        raise _vanishing()
    check_accuracy(_TITLE, _SAFETY * change / MAGNIFIED, run.rtol)


class _DenseWays:
    def __init__(self, network: Network, dense: DenseNetwork) -> None:
        self._dense = dense
        self._part = network.output[-1:] if network.is_complex else []  # (real, imaginary)
        states = network.output[: len(network.output) - len(self._part)]
        self._boundary = [index if dense.lengths[index] > 1 else None for index in states]
        self._output = [index for index in self._boundary if index is not None]
        self._axes = dense.axes + [self._part] * bool(self._part)
        self._widening = 1 + network.is_complex

    def _leaves(self, run: Run) -> list[NoisyArray]:
        unit = NoisyArray(IndexedArray(np.array([1, 1j]), self._part, "1 and i"), 0)
        return self._dense.arrays(run) + [unit] * bool(self._part)

    def _with_leaves(self, seconds: float, memory: float) -> Effort:
        leaves = self._dense.effort()
        return Effort(leaves.seconds + seconds, leaves.memory + self._widening * memory)

    def mirrored(self) -> Way:
        _, effort = best_ordering(doubled_axes(self._axes, self._output), [], doubled_lengths(self._dense.lengths))

        def make(run: Run) -> MirroredNetwork:
            leaves, shaker = self._leaves(run), Shaker()
            network = MirroredNetwork([leaf.array for leaf in leaves], self._boundary)
            norm, exponent = network.squared_norm()
            if not norm > 0:
                raise _vanishing()
            other, its_exponent = MirroredNetwork(list(map(shaker.leaf, leaves)), self._boundary).squared_norm(
                shaker.product
            )
            _judge(abs(math.ldexp(other / norm, min(its_exponent - exponent, 500)) - 1), run)
            return network

        return Way(self._with_leaves(_QUESTIONS * effort.seconds, 2 * effort.memory), make)

    def stored(self, entries: float) -> Way:
        steps, effort = best_ordering(self._axes, self._output, self._dense.lengths)

        def make(run: Run) -> MirroredNetwork:
            leaves, shaker = self._leaves(run), Shaker()
            moved = contracted(list(map(shaker.leaf, leaves)), steps, change=shaker.product)
            places = np.random.default_rng(0).integers(moved.values.size, size=_CHECKED_ENTRIES)
            moved = moved._replace(values=moved.values.ravel()[places])
            psi = contracted([leaf.array for leaf in leaves], steps)
            if not (largest := float(abs(psi.values).max())):
                raise _vanishing()
            shift = math.ldexp(1, min(moved.exponent - psi.exponent, 500))
            _judge(abs(shift * moved.values - psi.values.ravel()[places]).max() / largest, run)
            return MirroredNetwork([psi._replace(exponent=0)], self._boundary)

        seconds = 2 * effort.seconds + _QUESTIONS * _READING * entries
        return Way(self._with_leaves(seconds, max(effort.memory, 8 * _STORED_COPIES * entries)), make)


def _by_state_sum(summand: Summand, entries: float, threads: int) -> Way:
    """That walks over the inner faces, and so copes with many."""
    state_sum = StateSum(summand, False, Form(log=True))
    cost = state_sum.cost(threads)

    def make(run: Run) -> MirroredNetwork:
        sums, error = state_sum.result(run.but(rtol=math.inf))
        signs, logs = sums.values
        if not error * MAGNIFIED < 1 or not signs.any():
            raise _vanishing()
        check_accuracy(_TITLE, error, run.rtol)
        boundary = [n if length > 1 else None for n, length in enumerate(logs.shape)]
        values = np.squeeze(signs * np.exp(logs - logs.max()))
        return MirroredNetwork([IndexedArray(values, [n for n in boundary if n is not None], "psi")], boundary)

    return Way(Effort(cost.seconds + _QUESTIONS * _READING * entries, cost.memory), make)


def built(summand: Summand, counts: Sequence[int], run: Run) -> MirroredNetwork:
    """`counts` are those of the states of the open tetrahedra."""
    state_sum = StateSum(summand, False, Form())
    if state_sum.vanishes:
        raise _vanishing()
    if summand.pending_seconds:
        if not run.may_resume:
            _best_way(summand, counts, run)  # it may refuse, before the coherent intertwiners are made
        return built(summand.completed(), counts, run)
    run.open_checkpoint(state_sum.fingerprint)
    return _best_way(summand, counts, run).make(run)


def _best_way(summand: Summand, counts: Sequence[int], run: Run) -> Way:
    network = Network(summand, summand.given, False)
    dense = DenseNetwork(network)
    if dense.vanishes:
        raise _vanishing()
    ways, entries = _DenseWays(network, dense), math.prod(map(float, counts))
    stored = [ways.stored(entries)] if len(counts) <= _MOST_AXES else []
    mirror = ways.mirrored()
    best = min([*stored, mirror], key=lambda way: way.effort.rank)
    steepness = Steepness(summand)
    keeps_all_weights = not steepness.loses_weights
    can_be_summed = bool(stored) and entries <= _MOST_SUMMED
    if can_be_summed and steepness.has_steep_table:
        summed = _by_state_sum(summand, entries, run.threads)
        if summed.effort.seconds < max(_WORTH_STEEP_WEIGHTS, best.effort.seconds):
            best, keeps_all_weights = summed, True
    elif can_be_summed and summand.summed and best.effort.seconds > _QUICK:
        stored.append(_by_state_sum(summand, entries, run.threads))
        best = min(best, stored[-1], key=lambda way: way.effort.rank)
    if not keeps_all_weights:
        mend = "Fix some tetrahedra with intertwiners= to keep them, or give 0 for those that cannot matter"
        warn(f"{_TITLE} leaves out the weights below 1e-308 of the largest. {mend}", AccuracyWarning)
    storing = min((way.effort.memory for way in stored), default=8 * _STORED_COPIES * entries)
    sizes = f"{size_text(storing)} to store, and {size_text(mirror.effort.memory)} to contract with its mirror image"
    mend = "use smaller spins, or fix some tetrahedra with intertwiners="
    require(f"{_TITLE} takes {sizes}. So it", best.effort.memory, mend)
    announce(_TITLE, best.effort.seconds, mend)
    return best
