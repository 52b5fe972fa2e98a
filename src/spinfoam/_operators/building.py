"""Builds the wave function ψ of a foam's boundary, in the way that costs least.

ψ may be stored as one array, which comes from contracting the foam's network or from a state sum. Or the network may
be kept, to be contracted with its mirror image for each question.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._costs import WaveFunctionTimes
from .._foams.network.network import Network
from .._foams.network.steep import Steepness
from .._foams.network.summand import Summand
from .._foams.summing.results import FoamSum, Results
from .._foams.summing.sums import StateSum
from .._labels.annotations import Array
from .._results.forms import Form
from .._results.wrappers import AccuracyWarning, RelativeErrors, check_accuracy
from .._running.memory import require, size_text
from .._running.patience import announce
from .._running.run import Run
from .._running.warning import warn
from .dense_networks import DenseNetwork, NoisyArray
from .mirrors import MAGNIFIED, MirroredNetwork, Shaker, doubled_axes, doubled_lengths
from .products import Effort, IndexedArray, best_ordering, contracted

_QUESTIONS = 10  # that a wave function is expected to be asked
_STORED_COPIES = 3.5  # of a stored ψ that are in memory during a question
_MOST_SUMMED = 3e7  # entries of a ψ that may come from `state_sum`
_MOST_AXES = 30  # of a stored ψ
_QUICK = 0.3  # seconds, below which no better way is sought
_WORTH_STEEP_WEIGHTS = 600  # seconds that `state_sum` may take, since only it keeps the smallest of steep weights
_SAFETY = 4  # the factor on a rounding error that was measured by shaking the arrays
_CHECKED_ENTRIES = 100_000  # of a stored ψ, which are chosen at random to measure that error
_LARGEST_SHIFT = 500  # a cap on the power of two between a shaken result and the true one, against overflow
_MOST_COMPARED = 1000  # states of two tetrahedra, whose density matrix shows how far the fits differ
TITLE = "the wave function"


Built = tuple[MirroredNetwork, RelativeErrors]
Builder = Callable[[Summand, Sequence[int], Run], MirroredNetwork]  # such as `built`


class Way(NamedTuple):
    """One way to build ψ: its expected effort, with that of some questions, and the function that builds it."""

    effort: Effort
    make: Callable[[Run], Built]


def _vanishing() -> ValueError:
    return ValueError(
        f"{TITLE} is zero within its error, so it has no expectation values; check that the boundary's spins couple, "
        "and that the cutoff allows the inner faces some"
    )


def _rounding(change: float) -> float:
    """The relative error of ψ, from the relative change that a `Shaker` made with its magnified errors."""
    if not change < 1:
        raise _vanishing()
    return _SAFETY * change / MAGNIFIED


def _distances(best: MirroredNetwork, others: Iterable[MirroredNetwork], counts: Sequence[int]) -> Array:
    """How far each other fit to the shells moves some density matrices from the best fit's, as [fit, region].

    A region is two neighbours in the list of tetrahedra, or a single one if its pairs have too many states. The
    distance is the trace norm, which bounds the change of a mean, relative to the size of its operator.
    """
    pairs = [[m, n] for m, n in itertools.pairwise(range(len(counts))) if counts[m] * counts[n] <= _MOST_COMPARED]
    regions = pairs + [[n] for n in range(len(counts)) if not any(n in pair for pair in pairs)]
    matrices = list(map(best.density_matrix, regions))
    distances = []
    for other in others:
        differences = (other.density_matrix(region) - matrix for region, matrix in zip(regions, matrices))
        distances.append([abs(np.linalg.eigvalsh(difference)).sum() for difference in differences])
    return np.array(distances)


class _DenseWays:
    """The two ways to build ψ from a foam's dense arrays: `mirrored` keeps them, and `stored` contracts them."""

    def __init__(self, network: Network, dense: DenseNetwork, counts: Sequence[int]) -> None:
        self._dense = dense
        self._counts = counts
        self._variants = network.recipe.variants
        self._fit = next(iter(network.variant_indices), None)  # the index of the vertex's fits
        self._part = network.output[-1:] if network.is_complex else []  # the index of (real, imaginary), if any
        states = [index for index in network.output if index not in (self._fit, *self._part)]
        self._boundary = [index if dense.lengths[index] > 1 else None for index in states]
        self._output = [index for index in self._boundary if index is not None]
        self._axes = [[index for index in axes if index != self._fit] for axes in dense.axes]
        if self._part:  # a last array, (1, 𝐢), joins the two parts
            self._axes.append(self._part)
        self._widening = 1 + network.is_complex  # doubles for each entry

    def _at_fit(self, leaf: NoisyArray, fit: int) -> NoisyArray:
        """A leaf at one fit to the shells, without that axis. Fit 0 is the best."""
        values, axes, name, *_ = leaf.array
        if self._fit not in axes:
            return leaf
        kept = [index for index in axes if index != self._fit]
        return leaf._replace(array=IndexedArray(values.take(fit, axes.index(self._fit)), kept, name))

    def _built(
        self,
        run: Run,
        checked: Callable[[list[NoisyArray]], tuple[MirroredNetwork, float]],
        plain: Callable[[list[IndexedArray]], MirroredNetwork],
    ) -> Built:
        """ψ at the best fit, with its errors: that of rounding, and that which the other fits show.

        `checked` makes ψ from its leaves, with its relative rounding error. `plain` makes ψ alone.
        """
        leaves = self._dense.arrays(run)
        if self._part:
            leaves.append(NoisyArray(IndexedArray(np.array([1, 1j]), self._part, "1 and i"), error=0))
        best, rounding = checked([self._at_fit(leaf, 0) for leaf in leaves])
        if self._fit is None:
            return best, RelativeErrors(rounding)
        others = (plain([self._at_fit(leaf, fit).array for leaf in leaves]) for fit in range(1, self._variants.summed))
        return best, RelativeErrors(rounding, self._variants.spread(_distances(best, others, self._counts)))

    def _with_leaves(self, seconds: float, memory: float) -> Effort:
        """The whole effort of a way, from what it takes for one real fit once the leaves' arrays are made."""
        leaves = self._dense.effort()
        return Effort(leaves.seconds + self._variants.summed * seconds, leaves.memory + self._widening * memory)

    def mirrored(self) -> Way:
        """The way that keeps the network, and contracts it with its mirror image for each question."""
        _, effort = best_ordering(doubled_axes(self._axes, self._output), [], doubled_lengths(self._dense.lengths))

        def plain(arrays: list[IndexedArray]) -> MirroredNetwork:
            return MirroredNetwork(arrays, self._boundary)

        def checked(leaves: list[NoisyArray]) -> tuple[MirroredNetwork, float]:
            network, shaker = plain([leaf.array for leaf in leaves]), Shaker()
            norm, exponent = network.squared_norm()
            if not norm > 0:
                raise _vanishing()
            shaken_norm, shaken_exponent = plain(list(map(shaker.leaf, leaves))).squared_norm(shaker.product)
            ratio = math.ldexp(shaken_norm / norm, min(shaken_exponent - exponent, _LARGEST_SHIFT))
            return network, _rounding(abs(ratio - 1))

        total = self._with_leaves(_QUESTIONS * effort.seconds, 2 * effort.memory)
        return Way(total, lambda run: self._built(run, checked, plain))

    def stored(self, entries: float) -> Way:
        """The way that contracts the network once, into an array of so many `entries`."""
        steps, effort = best_ordering(self._axes, self._output, self._dense.lengths)

        def plain(arrays: list[IndexedArray]) -> MirroredNetwork:
            return MirroredNetwork([contracted(arrays, steps)._replace(exponent=0)], self._boundary)

        def checked(leaves: list[NoisyArray]) -> tuple[MirroredNetwork, float]:
            shaker = Shaker()
            moved = contracted(list(map(shaker.leaf, leaves)), steps, change=shaker.product)
            places = np.random.default_rng(0).integers(moved.values.size, size=_CHECKED_ENTRIES)
            moved = moved._replace(values=moved.values.ravel()[places])
            psi = contracted([leaf.array for leaf in leaves], steps)
            if not (largest := float(abs(psi.values).max())):
                raise _vanishing()
            shift = math.ldexp(1, min(moved.exponent - psi.exponent, _LARGEST_SHIFT))
            rounding = _rounding(abs(shift * moved.values - psi.values.ravel()[places]).max() / largest)
            return MirroredNetwork([psi._replace(exponent=0)], self._boundary), rounding

        seconds = 2 * effort.seconds + _QUESTIONS * WaveFunctionTimes.READING * entries
        total = self._with_leaves(seconds, max(effort.memory, 8 * _STORED_COPIES * entries))
        return Way(total, lambda run: self._built(run, checked, plain))


def from_sums(sums: FoamSum) -> MirroredNetwork:
    """ψ, from a state sum whose values are signs and logarithms."""
    signs, logs = sums.values
    if not signs.any():
        raise _vanishing()
    boundary = [n if length > 1 else None for n, length in enumerate(logs.shape)]
    values = np.squeeze(signs * np.exp(logs - logs.max()))
    return MirroredNetwork([IndexedArray(values, [n for n in boundary if n is not None], "psi")], boundary)


def _by_state_sum(summand: Summand, entries: float, threads: int) -> Way:
    """The way that stores ψ from a state sum, which walks over the inner faces, and so copes with many of them."""
    state_sum = StateSum(summand, partial=False, form=Form(log=True))
    cost = state_sum.cost(threads)

    def make(run: Run) -> Built:
        result, errors = Results(summand, partial=False).judged(state_sum.sums(run), log=True)
        if not errors.rounding * MAGNIFIED < 1:
            raise _vanishing()
        return from_sums(result.value), errors

    return Way(Effort(cost.seconds + _QUESTIONS * WaveFunctionTimes.READING * entries, cost.memory), make)


def made_ready(summand: Summand, counts: Sequence[int], run: Run) -> Summand:
    """The summand with its coherent intertwiners made. This also opens the checkpoint, and refuses a ψ that is zero.

    If the intertwiners are still to be made, a ψ that is out of reach is refused before that work.
    """
    if StateSum(summand, partial=False, form=Form()).vanishes:
        raise _vanishing()
    if summand.pending_seconds:
        if not run.may_resume:
            best_way(summand, counts, run)  # it may refuse, before the coherent intertwiners are made
        return made_ready(summand.completed(), counts, run)
    run.open_checkpoint(StateSum(summand, partial=False, form=Form()).fingerprint)
    return summand


def built(summand: Summand, counts: Sequence[int], run: Run) -> MirroredNetwork:
    """The network of a wave function, made in the best way.

    `counts` has the number of states of each open tetrahedron.
    """
    network, errors = best_way(made_ready(summand, counts, run), counts, run).make(run)
    check_accuracy(TITLE, errors.total, run.rtol)
    return network


def best_way(summand: Summand, counts: Sequence[int], run: Run) -> Way:
    """The cheapest way to build ψ. It raises an error if even that needs too much memory or time.

    `counts` has the number of states of each open tetrahedron.
    """
    network = Network(summand, summand.given, exact=False)
    dense = DenseNetwork(network)
    if dense.vanishes:
        raise _vanishing()
    ways, entries = _DenseWays(network, dense, counts), math.prod(map(float, counts))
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
        advice = "Fix some tetrahedra with intertwiners= to keep them, or give 0 for those that cannot matter"
        warn(f"{TITLE} leaves out the weights below 1e-308 of the largest. {advice}", AccuracyWarning)
    storing = min((way.effort.memory for way in stored), default=8 * _STORED_COPIES * entries)
    sizes = f"{size_text(storing)} to store, and {size_text(mirror.effort.memory)} to contract with its mirror image"
    mend = "use smaller spins, or fix some tetrahedra with intertwiners="
    require(f"{TITLE} takes {sizes}. So it", best.effort.memory, mend)
    announce(TITLE, best.effort.seconds, mend)
    return best
