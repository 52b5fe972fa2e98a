"""Chooses which faces to walk over.

Walking over a face multiplies the number of networks, but skips the spins that cannot couple, and lets the foam's
symmetries drop most of the others. Leaving it open lets the sum over it be done early. The first candidates walk over
all faces, none, or those of a patch of simplices. If the best of them is slow, a search goes on for a small share of
its time: it anneals their orders, and slices the costliest products. So the numbering of a foam hardly matters.

A plan depends on the summand alone, and not on the machine, so that the result's bits do not either.
"""

import collections
import heapq
from collections.abc import Iterator, Sequence

from ..._costs import SumTimes
from ..._labels.graphs import Permutation
from ..network.network import Network
from .plans import Plan
from .walks import Walk

_ROOMY = 1e9  # bytes for one thread, beyond which a slower plan that needs less is better
_QUICK = 0.2  # seconds; a plan that takes less is not worth improving
_FEWEST_NETWORKS = 8  # that keep a few threads busy
_EXTREMES = 3  # candidates, which are tried however long that takes
_LARGE = 12  # simplices, from which on a walk over all faces is seldom the best
_HUGE_CUTOFF = 100  # in the model's smallest steps
_FOREVER = 1e15  # seconds

_SEARCH_SHARE = 0.05  # of the best plan's time
_LONGEST_SEARCH = 3.0  # seconds
_SWEEPS = 200, 3000  # at first, and later
_MANY_INDICES = 200  # of a network, at which a move of the annealing takes twice as long
_SLICING = 16  # each round walks over enough further faces to divide the costliest products by this


def _rank(plan: Plan) -> tuple[float, float]:
    """The key by which plans are compared; the lower, the better. A plan that cannot keep threads busy counts twice."""
    return max(plan.memory, _ROOMY), plan.seconds * (1 if plan.count >= _FEWEST_NETWORKS else 2)


def _patch(network: Network, first: int) -> list[list[int]]:
    """The faces of each simplex, in an order that starts at one, and adds as few new faces as it can."""
    missing = [{face for face in faces if face not in network.fixed} for faces in network.simplices]
    holders = collections.defaultdict(list)
    for n, faces in enumerate(missing):
        for face in faces:
            holders[face].append(n)
    nearest = [(-1, first), *sorted((len(faces) + 10, n) for n, faces in enumerate(missing))]
    added = []
    while nearest:
        _, chosen = heapq.heappop(nearest)
        if new := sorted(missing[chosen]):
            added.append(new)
        for face in new:
            for n in holders[face]:
                missing[n].remove(face)
                heapq.heappush(nearest, (len(missing[n]), n))
    return added


def _patches(network: Network, first: int) -> Iterator[tuple[list[int], bool]]:
    """Candidates that walk over the faces of ever more simplices round the `first`."""
    added = _patch(network, first)
    for count in sorted({1, 2, 3, *(len(added) * n // 4 for n in (1, 2, 3))}):
        if 0 < count < len(added):
            known = [face for some in added[:count] for face in some]
            yield known, True
            if not network.has_triads:  # parities then always pay, since they also bound the spins
                yield known, False


def _candidates(network: Network) -> Iterator[tuple[list[int], bool]]:
    """The first walks to try: the known faces of each, and whether it gives the other faces parities."""
    summed = [face for face in range(network.face_count) if face not in network.fixed]
    extremes = [(summed, False), ([], True), ([], False)] if summed else [([], False)]
    if network.has_triads and summed:
        extremes = [([], True), (summed, False)]
    elif len(network.simplices) >= _LARGE:
        extremes.reverse()
    yield from extremes
    yield from _patches(network, 0)


def _sliced(plan: Plan) -> list[int]:
    """The faces for a plan with smaller products: the known ones, and open ones that the costliest products share."""
    walk, network = plan.walk, plan.network
    known = {*walk.known, *network.fixed}
    seconds = plan.step_seconds()
    faces = [walk.open.intersection(plan.axes[left] + plan.axes[right]) for left, right, _ in plan.steps]
    goal = sum(seconds) / _SLICING
    while len(known) < network.face_count and sum(seconds) > goal:
        shares = dict.fromkeys(sorted(walk.open - known), 0.0)
        for some, cost in zip(faces, seconds):
            for face in some - known:
                shares[face] += cost
        gaps = (set(tetrahedron) - known for tetrahedron in network.tetrahedra)
        settled = {gap.pop() for gap in gaps if len(gap) == 1}  # faces whose parity is known have half the spins
        total, spins = sum(seconds), network.top + 1
        after = {face: (spins * (total - share) + share) / (1 + (face in settled)) for face, share in shares.items()}
        chosen = min(after, key=after.__getitem__)
        known.add(chosen)
        seconds = [cost / spins if chosen in some else cost for some, cost in zip(faces, seconds)]
    return sorted(known.difference(network.fixed))


class _Search:
    """The search for a plan. It counts its own time by a model, and not by a clock."""

    def __init__(self, network: Network, symmetries: Sequence[Permutation]) -> None:
        self._network = network
        self._symmetries = symmetries
        self._spent = 0.0
        self._plans: list[Plan] = []

    @property
    def best(self) -> Plan:
        return min(self._plans, key=_rank)

    def _try(self, known: Sequence[int], by_parity: bool, sweeps: int = 0) -> Plan:
        plan = Plan(Walk(self._network, known, by_parity, self._symmetries), sweeps, seed=len(self._plans))
        self._plans.append(plan)
        annealing = SumTimes.ANNEALING_MOVE * sweeps * len(plan.steps) * (1 + len(plan.lengths) / _MANY_INDICES)
        self._spent += SumTimes.PLANNING * len(plan.axes) + annealing
        return plan

    @property
    def _is_quick(self) -> bool:
        return self.best.seconds < _QUICK + self._spent and self.best.memory < _ROOMY

    @property
    def _is_hopeless(self) -> bool:
        """Whether the cutoff is so large that planning itself is slow, and no plan could ever run."""
        return self._network.top > _HUGE_CUTOFF and min(plan.seconds for plan in self._plans) > _FOREVER

    @property
    def _may_go_on(self) -> bool:
        allowed = _SEARCH_SHARE * self.best.seconds if self.best.memory < _ROOMY else _LONGEST_SEARCH
        return not self._is_quick and self._spent < min(allowed, _LONGEST_SEARCH)

    def _slice(self, plan: Plan, sweeps: int) -> None:
        """Walk over more and more faces, for as long as the plan is too large or the next one is better."""
        while plan.walk.open and self._may_go_on:
            before, plan = plan, self._try(_sliced(plan), self._network.has_triads, sweeps)
            if _rank(plan) > _rank(before) and before.memory < _ROOMY:
                return

    def run(self) -> Plan:
        for n, (known, by_parity) in enumerate(_candidates(self._network), 1):
            self._try(known, by_parity)
            if not known and not by_parity and self._may_go_on:
                self._try(known, by_parity, _SWEEPS[0])
            if self._is_quick or (n >= _EXTREMES and (self._spent > _LONGEST_SEARCH or self._is_hopeless)):
                return self.best
        for turn, first in enumerate(range(len(self._network.simplices))):
            sweeps = _SWEEPS[turn > 0]
            if self._may_go_on:
                self._slice(self._try([], self._network.has_triads, sweeps), sweeps)
            for plan in sorted((plan for plan in self._plans if plan.walk.open), key=_rank)[:2]:
                if self._may_go_on:
                    self._try(plan.walk.known, plan.walk.by_parity, sweeps)
            for known, by_parity in _patches(self._network, first) if turn else ():
                if self._may_go_on:
                    self._try(known, by_parity, _SWEEPS[0])
            if not self._may_go_on:
                break
        return self.best


def make_plan(network: Network, symmetries: Sequence[Permutation]) -> Plan:
    plan = _Search(network, symmetries).run()
    plan.add_table()
    return plan


def improved(walk: Walk) -> Plan:
    """The plan of a given walk, with its order of products annealed if the sum is slow."""
    plan = Plan(walk)
    if plan.seconds > _QUICK:
        plan = min(plan, Plan(walk, _SWEEPS[1]), key=_rank)
    plan.add_table()
    return plan
