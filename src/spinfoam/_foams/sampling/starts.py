"""The labellings from which chains start.

A run that starts from a term of zero pays a penalty before it can leave. Its weight then says nothing of its region. So
each start is moved to a labelling nearby that couples, that has no face of weight zero, and that has no simplex at
which a user's function is zero.
"""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..network.network import Network
from ..network.parities import Cycles
from ..network.steep import Steepness

_PLAIN_PENALTY = 1000.0  # a chain takes a factor of zero for exp(-penalty); this is the usual penalty
_PATIENCE = 200  # steps of the search, for each unit of the first labelling's faults
_MOST_STEPS = 200_000
_NOISE = 0.1  # the share of the steps that are taken at random
_AFFORDABLE = 500  # how far the log of a start's weight may be below the largest, before the penalty must grow


class Starts(NamedTuple):
    empty: Array  # near the smallest spins
    parities: Array  # 0 or 1 on each summed face, from which the mixed reference is drawn
    full: Array  # near the largest spins
    penalty: float  # minus the logarithm that stands for a factor of zero
    are_plain: bool  # whether no start had to be moved, and the penalty is the usual one


class _Repair:
    """A local search that lessens the faults of a labelling, and keeps the parities of its tetrahedra."""

    def __init__(self, network: Network, cycles: Sequence[list[int]], is_allowed: Array) -> None:
        self._network = network
        self._coupling = network.recipe.coupling
        self._is_allowed: list[list[bool]] = is_allowed.tolist()
        self._top: int = is_allowed.shape[1] - 1
        # A fault has a place: a tetrahedron, or a simplex if a user's function may be zero there.
        self._places = network.tetrahedra + network.simplices * bool(network.user_functions)
        self._places_of: list[list[int]] = [[] for _ in range(network.face_count)]
        self._cycles_of: list[list[list[int]]] = [[] for _ in range(network.face_count)]
        for n, faces in enumerate(self._places):
            for face in faces:
                self._places_of[face].append(n)
        for cycle in cycles:
            for face in cycle:
                self._cycles_of[face].append(cycle)
        self._chance = random.Random(0)
        self._spins: list[int] = []

    def _fault(self, place: int) -> int:
        """How far a tetrahedron's spins are from coupling, plus the number of its faces with no weight.

        A simplex has the fault 1 if a user's function is zero there.
        """
        faces = self._places[place]
        spins = [self._spins[face] for face in faces]
        if place >= len(self._network.tetrahedra):
            functions = self._network.user_functions if all(self._network.recipe.channel_counts(spins)) else []
            return any(not function.values(tuple(spins)).any() for function in functions)
        forbidden = sum(
            face not in self._network.fixed and not self._is_allowed[face][n] for face, n in zip(faces, spins)
        )
        return self._coupling.excess(spins) + forbidden

    def _any_of(self, options: Sequence[int]) -> int:
        return options[int(self._chance.random() * len(options))]

    def _stepped(self, face: int, step: int) -> int:
        """A face's spin after a step, which is turned round if it would leave the range."""
        spin = self._spins[face]
        return spin + step if 0 <= spin + step <= self._top else spin - step

    def _moves(self, place: int) -> list[dict[int, int]]:
        """The moves that may mend one place. Each maps faces to new n: an even step of one, or odd steps of a cycle."""
        moves = []
        for face in self._places[place]:
            if face in self._network.fixed:
                continue
            spin = self._spins[face]
            moves += [{face: spin + step} for step in (-2, 2) if 0 <= spin + step <= self._top]
            if cycles := self._cycles_of[face]:
                cycle = cycles[self._any_of(range(len(cycles)))]
                moves += [{other: self._stepped(other, step) for other in cycle} for step in (-1, 1)]
        return moves

    def _touched(self, move: dict[int, int]) -> set[int]:
        """The places whose faults a move may change."""
        return {n for face in move for n in self._places_of[face]}

    def _make(self, move: dict[int, int]) -> dict[int, int]:
        """Make a move, and give the move that undoes it."""
        back = {face: self._spins[face] for face in move}
        for face, spin in move.items():
            self._spins[face] = spin
        return back

    def _change_by(self, move: dict[int, int]) -> int:
        """How much a move would add to the sum of the faults. The labelling stays as it is."""
        touched = self._touched(move)
        before = sum(map(self._fault, touched))
        back = self._make(move)
        after = sum(map(self._fault, touched))
        self._make(back)
        return after - before

    def near(self, start: Array) -> Array | None:
        """A labelling near `start` that has no fault; None if the search finds none."""
        self._spins = start.tolist()
        faulty = {n for n in range(len(self._places)) if self._fault(n)}
        for _ in range(min(_PATIENCE * sum(map(self._fault, faulty)), _MOST_STEPS)):
            if not faulty or not (moves := self._moves(self._any_of(sorted(faulty)))):
                break
            if self._chance.random() > _NOISE:
                changes = list(map(self._change_by, moves))
                moves = [move for move, change in zip(moves, changes) if change == min(changes)]
            move = moves[self._any_of(range(len(moves)))]
            self._make(move)
            touched = self._touched(move)
            faulty = (faulty - touched) | set(filter(self._fault, touched))
        return None if faulty else np.array(self._spins, np.intc)


def allowed_spins(network: Network, top: int) -> Array:
    """Whether each summed face has a weight at each spin up to a cutoff, as [face, n]. A fixed face has none."""
    summed = [face for face in range(network.face_count) if face not in network.fixed]
    is_allowed = np.zeros((network.face_count, top + 1), bool)
    is_allowed[summed] = network.weights_of(summed)[:, : top + 1] != 0
    return is_allowed


def find_starts(network: Network, cycles: Cycles, is_allowed: Array, steepness: Steepness) -> Starts:
    """The start of each reference, and the penalty that suits them. `is_allowed` comes from `allowed_spins`."""
    top = is_allowed.shape[1] - 1
    parities, plain_full = cycles.near(0), cycles.near(top)
    repair = _Repair(network, cycles.cycles, is_allowed)
    allowed = np.flatnonzero(is_allowed.any(axis=0)).tolist() or [0, top]
    empty, full = (repair.near(cycles.near(spin)) for spin in (allowed[0], allowed[-1]))
    if empty is None:
        empty = parities if full is None else full
    if full is None:
        full = plain_full if empty is parities else empty
    if empty.sum() > full.sum():
        empty, full = full, empty

    # A boundary may force spins of tiny weight. Labellings that do not couple must not gain by escaping those.
    lack = steepness.largest_weight() - max(steepness.weight_of(start.tolist()) for start in (empty, full))
    excess = lack * math.log(2) - _AFFORDABLE if network.fixed and math.isfinite(lack) else 0
    are_plain = np.array_equal(empty, parities) and np.array_equal(full, plain_full) and excess <= 0
    return Starts(empty, parities, full, _PLAIN_PENALTY + max(excess, 0), are_plain)
