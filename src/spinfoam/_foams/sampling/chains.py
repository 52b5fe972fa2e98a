"""The blocks of a Markov chain: its moves, and its runs."""

import collections
import enum
import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._core.base.workspace import Workspace
from ..._core.foam.sources import CACHE_BYTES
from ..._core.sampling.chain import Chain
from ..._core.sampling.runs import Runner
from ..._costs import FLOP_RATE, SamplingTimes
from ..._labels.annotations import Array
from ..._results.arrays import log
from ..._running.blocks import Block, Job, Label, Numbers, Prepared, digest
from ..._running.kernel_pools import KernelPool
from ..._running.memory import threads_that_fit
from ..._running.threads import INLINE
from ..network.leaves import sources_of
from ..network.parities import Cycles
from ..network.steep import Steepness
from .integrand import Integrand
from .samplers import seed_of
from .starts import allowed_spins, find_starts

STAGES = 64  # the intervals of β into which the annealing is divided
DRAWS = 50  # the evenly spaced measurements that a run keeps
TOTAL_SPIN, LOG_TERM, SIGN = range(3)  # the first columns of a draw, after which come the observables
NO_BOUND = (1 << 31) - 1  # an upper bound on the total spin that is never reached

_MOST_KINDS = 12  # a face's kind is the number of its tetrahedra, and all that have this many or more are of one kind
_LONG_CYCLE = 40  # faces; a longer cycle is tried less often
_FEWEST_TRIES, _MOST_TRIES = 8, 100_000  # the tries of a mixed run to draw a start within its bounds
_SWEEPS_PER_TRY = 2  # a mixed run gets one more try for every so many sweeps of its annealing
_HASTE = 100  # how strongly the stages of a path from one labelling crowd towards β = 1
_WAITING = 0.15  # the share of the moves at β = 1 that pass before any is measured


class ChainMove(NamedTuple):
    """A move of a chain: what it changes, and the tetrahedra and the leaves that this touches.

    The states are numbered from 0 here, whereas the network numbers them after its faces.
    """

    faces: list[int]
    states: list[int]
    tetrahedra: list[int]
    leaves: list[int]
    is_cycle: bool


class Moves:
    """A chain's moves: of one face's spin, of a cycle's parities, and of a few states.

    A move that changes spins also draws new states for the tetrahedra of those faces.
    """

    def __init__(self, integrand: Integrand, cycles: Cycles) -> None:
        self.integrand = integrand
        self.cycles = cycles
        self._network = network = integrand.network.with_loose_phases()
        self._leaves = network.leaves_with_weights(without=set(integrand.summed))
        self._tetrahedra_of, self._states_of, self._leaves_of = (collections.defaultdict(list) for _ in range(3))
        for n, faces in enumerate(network.tetrahedra):
            for face in faces:
                self._tetrahedra_of[face].append(n)
        for index, state in enumerate(network.states, network.face_count):
            self._states_of[state.tetrahedron].append(index)
        for n, leaf in enumerate(self._leaves):
            for index in (*leaf.faces, *leaf.states):
                self._leaves_of[index].append(n)
        valences = [min(len(self._tetrahedra_of[face]), _MOST_KINDS) for face in range(network.face_count)]
        self.kinds = np.unique(valences, return_inverse=True)[1]  # the kind of each face; one kind shares a guide
        self.kind_count = int(self.kinds.max()) + 1

    def _move(self, faces: list[int], states: Sequence[int] = (), is_cycle: bool = False) -> ChainMove:
        tetrahedra = sorted({n for face in faces for n in self._tetrahedra_of[face]})
        indices = [*states, *(index for n in tetrahedra for index in self._states_of[n])]
        leaves = sorted({n for index in (*faces, *indices) for n in self._leaves_of[index]})
        first = self.integrand.network.face_count
        return ChainMove(faces, [index - first for index in indices], tetrahedra, leaves, is_cycle)

    def vertices_of(self, move: ChainMove) -> int:
        """How many vertices a move may have to compute."""
        return sum(self._leaves[n].tensors.is_vertex for n in move.leaves) if move.faces else 0

    def listed(self, top: int) -> tuple[list[ChainMove], list[int]]:
        """The moves, and the **menu** of their numbers from which a chain picks at random.

        A short cycle may be on the menu several times, so that cycles come about as often as single faces. A **sweep**
        is as many moves as the menu has entries.
        """
        network, cycles = self._network, self.cycles.cycles
        moves = [self._move(faces, is_cycle=True) for faces in cycles]
        singles = [self._move([face]) for face in self.integrand.summed] if top > 1 else []
        repeats = max(1, round(len(singles) / max(len(cycles), 1)))
        menu = [n for n, faces in enumerate(cycles) for _ in range(1 if len(faces) > _LONG_CYCLE else repeats)]
        state_indices = range(network.face_count, network.face_count + len(network.states))
        groups: set[tuple[int, ...]] = {(index,) for index in state_indices}  # the states that one move redraws
        groups |= {tuple(leaf.states) for leaf in self._leaves if leaf.states and not leaf.tensors.is_vertex}
        for index in state_indices:
            holders = [self._leaves[n] for n in self._leaves_of[index] if not self._leaves[n].tensors.is_vertex]
            if len(holders) == 2:  # the index is (real, imaginary), and may be tied to the states of both leaves
                groups.add(tuple(sorted({*holders[0].states, *holders[1].states})))
        moves += singles + [self._move([], states) for states in sorted(groups)]
        return moves, menu + list(range(len(cycles), len(moves)))

    def kernel_maker(self, top: int, listed: list[ChainMove], menu: list[int], penalty: float) -> Callable[[], Runner]:
        """A function that makes a chain's kernel. Each thread needs its own, and all share their sources."""
        integrand, network = self.integrand, self._network
        first, sources = network.face_count, sources_of(self._leaves)
        leaves = [
            (sources[own], faces, [index - first for index in states], own.has_phase)
            for own, faces, states in self._leaves
        ]
        weights = np.ones((network.face_count, top + 1))
        weights[integrand.summed] = network.weights_of(integrand.summed)[:, : top + 1]
        largest_sum = network.recipe.coupling.largest_sum
        chain_arguments = (
            weights,
            integrand.summed,
            network.tetrahedra,
            largest_sum,
            network.states,
            leaves,
            listed,
            menu,
            penalty,
        )
        output = [index - first for index in network.output]
        observables = integrand.kernel_observables()
        kinds, entries = self.kinds.tolist(), integrand.shape[1]
        return lambda: Runner(Chain(*chain_arguments), observables, output, network.is_complex, kinds, entries)


class Reference(enum.IntEnum):
    """The sum at which a path starts, whose value is known."""

    EMPTY = 0  # one labelling of the smallest spins
    MIXED = 1  # all choices of parities alike, with independent spins
    FULL = 2  # one labelling of the largest spins


class Chains:
    """The Markov chains of one cutoff."""

    def __init__(self, moves: Moves, top: int, key: str, steepness: Steepness) -> None:
        self.moves = moves
        self.top = top
        listed, menu = moves.listed(top)
        self.sweep = len(menu)  # the number of moves in one sweep
        vertices = sum(moves.vertices_of(listed[n]) for n in menu)
        self.vertices_per_move = vertices / max(len(menu), 1)
        factors = sum(len(listed[n].leaves) for n in menu) / max(len(menu), 1)
        self.move_seconds = SamplingTimes.MOVE + SamplingTimes.FACTOR * factors
        network = moves.integrand.network
        is_allowed = allowed_spins(network, top)
        starts = find_starts(network, moves.cycles, is_allowed, steepness)
        self.starts = {Reference.EMPTY: starts.empty, Reference.MIXED: starts.parities, Reference.FULL: starts.full}
        self.key = digest(key, top) if starts.are_plain else digest(key, top, *starts)
        steps = (np.diff(np.flatnonzero(row)) for row in np.unique(is_allowed, axis=0))
        self.has_gaps = any((some > 2).any() for some in steps)  # in the allowed spins, which moves may never cross
        self.kernels = KernelPool(functools.partial(moves.kernel_maker, top, listed, menu, starts.penalty))


class Path(NamedTuple):
    """The way by which runs are annealed from a reference to the state sum."""

    reference: Reference
    shares: Array  # whole numbers, in proportion to which the stages share the moves
    guides: Array  # [kind of face, spin]: how often each spin is expected, which steers the moves

    @property
    def is_mixed(self) -> bool:
        return self.reference is Reference.MIXED

    @property
    def betas(self) -> Array:
        """The β at the ends of the stages.

        The stages of a mixed path crowd towards β = 0, where its penalties begin to tell. Those of the other paths
        crowd towards β = 1, since only there do their runs leave the starting labelling.
        """
        even = np.arange(STAGES + 1) / STAGES
        return (even * even) * (even * even) if self.is_mixed else 1 - (1 - even) / (1 + _HASTE * even)

    def moves(self, total: int) -> Array:
        """The number of moves in each stage, for a run of so many in all."""
        ends = np.cumsum(self.shares).astype(int).tolist()
        return np.diff([0, *(total * end // ends[-1] for end in ends)]).astype(np.longlong)


class RunRecord(NamedTuple):
    """What one run found."""

    log_weight: float  # the logarithm of its annealing weight; -inf if it found no start within the bounds
    integrals: Array  # the integral of the energy over β, in each stage
    alive: float  # the share of its terms that are not zero
    means: Array  # [observable, entry]: the means of the measurements, each times the sign of its term
    histogram: Array  # [kind of face, spin]: the mean number of faces
    draws: Array  # [draw, (total spin, log |term|, sign, each observable)]


class Runs(Job):
    """Independent runs along one path. A block (n,) is the n-th."""

    def __init__(self, chains: Chains, path: Path, bounds: tuple[int, int], annealing: int, measuring: int) -> None:
        """The total spin keeps within the `bounds`. A run has `annealing` moves, and then `measuring` more at β = 1."""
        self._chains = chains
        self.path = path
        self.sweep = chains.sweep
        self._bounds = bounds
        self._annealing = annealing
        self._waiting = int(_WAITING * measuring)
        self.measuring = measuring - self._waiting
        self._key = digest(chains.key, int(path.reference), *path[1:], bounds, annealing, measuring)[:16]

    @property
    def key(self) -> str:
        return self._key

    def prepare(self, threads: int) -> Prepared:
        chains, moves, path = self._chains, self._chains.moves, self.path
        network = moves.integrand.network
        each = CACHE_BYTES + network.scratch_bytes()
        if threads != INLINE:
            threads = threads_that_fit(
                "sampling this foam", lambda n: network.recipe.accelerator.table_bytes + n * each, threads
            )

        further_tries = self._annealing // (_SWEEPS_PER_TRY * max(chains.sweep, 1))
        tries = min(_FEWEST_TRIES + further_tries, _MOST_TRIES) if path.is_mixed else 0
        # The mixed path below the wall needs other random numbers than the one above it.
        is_below_wall = path.is_mixed and not self._bounds[0] and self._bounds[1] < NO_BOUND
        stream = len(Reference) if is_below_wall else int(path.reference)

        def run(label: Label, work: Workspace) -> Numbers:
            seed = seed_of(chains.key, stream, self._annealing + self.measuring, *label)
            with chains.kernels.lent() as runner:
                inside = runner.start(chains.starts[path.reference], path.guides, tries, self._bounds, seed)
                integrals = runner.anneal(path.betas, path.moves(self._annealing), work)
                measured = runner.measure(self._waiting, self.measuring, DRAWS, moves.kind_count, work)
            return np.concatenate([[inside], integrals, *measured], axis=None)

        return Prepared(run, threads, each)

    def blocks(self, first: int, stop: int) -> list[Block]:
        seconds = self._chains.move_seconds * (self._annealing + self._waiting + self.measuring)
        return [Block(self, (n,), FLOP_RATE * seconds) for n in range(first, stop)]

    def record(self, numbers: Numbers) -> RunRecord:
        """Read the numbers that one block gave."""
        moves = self._chains.moves
        shape, guides = moves.integrand.shape, self.path.guides
        sizes = np.cumsum([1, STAGES, 1, math.prod(shape), guides.size])
        (inside,), integrals, (alive,), means, histogram, draws = np.split(np.asarray(numbers), sizes)
        log_weight = math.fsum(integrals) + self.path.is_mixed * moves.cycles.dimension * math.log(2)
        arrays = means.reshape(shape), histogram.reshape(guides.shape), draws.reshape(DRAWS, -1)
        return RunRecord(log_weight + float(log(inside)) if inside else -math.inf, integrals, alive, *arrays)
