"""Annealed Markov chains, for large foams. Each round doubles the length of the runs, and improves their paths.

A foam may have two phases, one of small spins and one of large, and no chain would cross between them. So a wall in
the total spin parts the labellings into two regions, whose sums are added. Runs from the empty reference sum the lower
one, and runs from the mixed or the full reference the upper. Where the runs press against the wall there is no such
barrier, and then it goes. In each region the path that did best counts, and a few runs along the others check it.

A region may fall into islands, between which no chain moves. Runs from one labelling sum only their own island, but
those from the mixed reference reach all. So the mixed path counts if it finds another island. In a small foam the wall
itself can make islands, and there a further mixed path checks the lower region.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._results.scaled import shifted
from ..._running.run import Run
from .chains import LOG_TERM, NO_BOUND, SIGN, TOTAL_SPIN, Chains, Path, Reference, Runs
from .estimates import Estimator
from .rounds import ChainPlan, RoundSetting, SideSetting
from .samplers import FEWEST_EFFECTIVE, ONLY_ZEROS, Diagnostics, Sampler, vertex_seconds
from .sides import Side, first_path
from .tallies import REPLICATES, Tally, added

# The length and the number of the runs.
_FIRST_SWEEPS = 8  # the length of a run in the first round
_SHORTEST_SWEEP = 16  # the fewest moves that a sweep counts for there
_FEWEST_MOVES = 4  # the length of the shortest run
_CHECKS = 6  # runs of a side that is not counted
_FIRST_RUNS = 2 * REPLICATES + _CHECKS
_MOST_RUNS = 8 * REPLICATES  # the most of one side in one round, unless longer ones cannot be paid for
_ANNEALING = 0.4  # the share of a run's moves that anneal it, if the result does not need its weight
_WEIGHTED_ANNEALING = 0.65  # that share if it does: for Z, or for adding two regions
_COMPUTED = 0.2  # the share of the vertices that moves touch which are computed; the other moves fail before that

# The wall, and the regions on either side of it.
_USUAL_SIDES = len(Reference)  # one for each reference. A further side is the mixed one below the wall
_SMALL_FOAM = 30  # the most summed faces for which there is that further side
_ISLAND_FLOOR = 0.3  # the part of its guides that all spins share alike, so that no island is forgotten
_PRESSING = 3  # runs within so many standard deviations of the wall press against it
_NEGLIGIBLE = 12  # a region is not counted if the logarithm of its sum is this far below the other's

# Which rounds count, and when their error is in doubt.
_TRUSTED_ROUNDS = 3  # the most rounds that enter the result
_WIDEST_WEIGHTS = 0.8  # the variance of the weights' logarithms, up to which they give a sound error
_NARROW_WEIGHTS = 0.2  # the variance of the weights' logarithms, up to which they cost a mean little
_LARGEST_R_HAT = 1.1
_FARTHEST = 4  # standard errors by which two rounds may differ
_SHORTFALL = 1  # the logarithm of the factor by which noise may leave an estimate below one of its own terms
_FEW_RUNS = 0.2  # the share of effective runs, below which wide weights have a long upper tail
_LARGEST_LOG = 100  # a cap on the logarithm of the factor by which a side is scaled up, which prevents overflow


def _best(sides: Sequence[Side]) -> Side:
    return max(sides, key=lambda side: side.mean_log_weight)


def _leader(region: Sequence[Side]) -> Side:
    """The side that should count in a region."""
    best = _best(region)
    return next((side for side in region if side.job.path.is_mixed and side.finds_more_than(best)), best)


class _Round(NamedTuple):
    """Runs of one length, along each path. The runs along one path are a side."""

    length: int  # of each run, in moves
    wall: int  # the largest total spin of the lower region
    has_wall: bool
    sides: list[Side]  # one for each reference, and then perhaps a mixed one below the wall

    @property
    def regions(self) -> list[list[Side]]:
        """The sides of each region, the lower one first. Without a wall there is only one region."""
        if not self.has_wall:
            return [self.sides]
        empty, mixed, full, *further = self.sides
        return [[empty, *further], [mixed, full]]

    @property
    def counted(self) -> list[Side]:
        return [side for side in self.sides if side.is_counted]

    @property
    def main(self) -> Side:
        """The counted side whose runs have the largest weights."""
        return _best(self.counted)

    @property
    def moves(self) -> int:
        """The number of moves in the runs that enter the result."""
        return self.length * sum(len(side.records) for side in self.counted)

    @property
    def _regions_after_change(self) -> list[list[Side]]:
        """The regions of the next round, if that gains or loses the wall."""
        return self._replace(has_wall=not self.has_wall, sides=self.sides[:_USUAL_SIDES]).regions

    def to_count(self, has_wall: bool) -> list[Side]:
        """The sides that count in the next round: the best of each region that may add to the sum."""
        leaders = list(map(_leader, self.regions if has_wall == self.has_wall else self._regions_after_change))
        best = _best(leaders)
        least = best.mean_log_weight - _NEGLIGIBLE if self.has_wall else -math.inf
        return [side for side in leaders if side is best or side.log_potential >= least]


class AnnealingSampler(Sampler):
    """Samples the sum at one cutoff, by rounds of annealed runs."""

    def __init__(self, chains: Chains, estimator: Estimator) -> None:
        self._chains = chains
        self._estimator = estimator
        self._rounds: list[_Round] = []
        # The length and the numbers of its runs so far, which name the next plan.
        self._history: list[tuple[int, ...]] = []

    @property
    def fewest_samples(self) -> int:
        return _FIRST_RUNS * _FEWEST_MOVES

    def _wall(self, mixed: Path) -> int:
        """The total spin at which to put the wall.

        It is halfway from the empty reference to the mixed one, or to where the full runs settled if that is further.
        """
        moves, empty = self._chains.moves, self._chains.starts[Reference.EMPTY]
        summed, spins = moves.integrand.summed, np.arange(self._chains.top + 1)
        # The mean n of each kind of face in the mixed reference, for either parity.
        even, odd = ((mixed.guides * spins)[:, n::2].sum(axis=1) / mixed.guides[:, n::2].sum(axis=1) for n in (0, 1))
        full = self._chains.starts[Reference.FULL][summed].sum()
        settled = self._rounds[-1].sides[Reference.FULL].draws[..., TOTAL_SPIN].mean() if self._rounds else full
        return int((empty[summed].sum() + max(((even + odd) / 2)[moves.kinds[summed]].sum(), settled)) / 2)

    def _planned(self, length: int) -> ChainPlan:
        """The plan of a new round whose runs have this length."""
        chains = self._chains
        references = [*Reference, Reference.MIXED]
        paths = [first_path(reference, chains.moves.kind_count, chains.top) for reference in references]
        summed = chains.moves.integrand.summed
        lowest, highest = (int(chains.starts[end][summed].sum()) for end in (Reference.EMPTY, Reference.FULL))
        has_wall = lowest < highest  # each region must hold a start
        are_counted = [has_wall, True, False, False]
        if self._rounds:
            last = self._rounds[-1]
            paths[:_USUAL_SIDES] = [side.next_path() for side in last.sides[:_USUAL_SIDES]]
            if last.sides[_USUAL_SIDES:]:
                paths[_USUAL_SIDES] = last.sides[_USUAL_SIDES].next_path(_ISLAND_FLOOR)
            has_wall = has_wall and not _best(last.sides).is_near(last.wall + 0.5, _PRESSING)
            are_counted[: len(last.sides)] = [side in last.to_count(has_wall) for side in last.sides]
        if not (has_wall and len(summed) <= _SMALL_FOAM):
            del paths[_USUAL_SIDES:], are_counted[_USUAL_SIDES:]
        wall = max(lowest, min(self._wall(paths[Reference.MIXED]), highest - 1))
        bounds = [(0, wall), *[(wall + 1, NO_BOUND)] * 2, (0, wall)] if has_wall else [(0, NO_BOUND)] * _USUAL_SIDES
        annealing = int(length * (_WEIGHTED_ANNEALING if self._needs_weights(sum(are_counted)) else _ANNEALING))
        sides = [
            SideSetting(int(path.reference), path.shares, path.guides, own, is_counted)
            for path, own, is_counted in zip(paths, bounds, are_counted)
        ]
        counts = [2 * REPLICATES // sum(are_counted) if is_counted else _CHECKS for is_counted in are_counted]
        return ChainPlan(length, counts, RoundSetting(annealing, wall, has_wall, sides))

    def _fresh_plan(self, run: Run, left: float, wanted: float) -> ChainPlan:
        """Plan the next runs: a new round whose runs are twice as long, or else more runs for the last round.

        More runs are chosen if the goal is near, or if too few samples are `left` for a new round. They go to the side
        with the largest error.
        """
        if not self._rounds:
            runs = max(_FIRST_RUNS, sum(self._planned(1).runs))
            length = int(min(_FIRST_SWEEPS * max(self._chains.sweep, _SHORTEST_SWEEP), left // runs))
            self._announce_vertices(run, length * runs)
            return self._planned(length)
        last = self._rounds[-1]
        longer = self._planned(2 * last.length)
        is_nearly_done = wanted < 2 and len(last.main.records) < _MOST_RUNS and not self.doubts()
        if longer.moves <= left and not is_nearly_done:
            return longer
        groups = int(min(left / (REPLICATES * last.length), len(last.main.records) // (2 * REPLICATES) or 1))
        worst = max(last.counted, key=self._error_of) if groups else None
        counts = [REPLICATES * groups * (side is worst) for side in last.sides]
        return ChainPlan(last.length, counts, None)

    def _new_round(self, length: int, plan: RoundSetting) -> _Round:
        sides = []
        for reference, shares, guides, (least, most), is_counted in plan.sides:
            path = Path(Reference(reference), np.array(shares), np.array(guides))
            job = Runs(self._chains, path, (least, most), plan.annealing, length - plan.annealing)
            sides.append(Side(job, is_counted))
        return _Round(length, plan.wall, plan.has_wall, sides)

    def advance(self, run: Run, left: float, wanted: float) -> bool:
        fresh = self._fresh_plan(run, left, wanted)
        if not fresh.moves:
            return False
        subject = self._chains.key, self._history
        plan = ChainPlan.read(run.planned_round(fresh, *subject, fits=lambda x: ChainPlan.read(x).moves <= left))
        current = self._new_round(plan.length, plan.setting) if plan.setting else self._rounds[-1]
        self._add_runs(run, plan.length, list(zip(current.sides, plan.runs)))
        if plan.setting:
            self._rounds.append(current)
        self._history.append((plan.length, *plan.runs))
        return True

    def _announce_vertices(self, run: Run, moves: int) -> None:
        """Warn if the vertices will take long. At a large cutoff few are met twice, so they take most of the time."""
        chains, integrand = self._chains, self._chains.moves.integrand
        network = integrand.network
        # A typical labelling is taken to lie three quarters of the way from the empty start to the full one.
        typical = (chains.starts[Reference.EMPTY] + 3 * chains.starts[Reference.FULL]) // 4
        seconds = 0.0
        for tensors, faces, _ in {leaf.tensors: leaf for leaf in network.leaves if leaf.tensors.is_vertex}.values():
            distinct = float(chains.top + 1) ** len(set(faces) - network.fixed.keys()) * len(network.simplices)
            count = min(moves * chains.vertices_per_move * _COMPUTED, distinct)
            seconds = max(seconds, count * vertex_seconds(network, tensors, typical[None, faces]))
        run.announce("sampled sum", seconds, _FIRST_RUNS)

    def _error_of(self, side: Side) -> float:
        """The relative error that one side gives the last round."""
        whole = self._tally(self._rounds[-1], normalized=False)
        return self._estimator.read(whole, side.tally(weighted=True)).relative_error

    def _add_runs(self, run: Run, length: int, counts: list[tuple[Side, int]]) -> None:
        blocks = [side.job.blocks(len(side.records), len(side.records) + count) for side, count in counts]
        results = iter(run.results([block for some in blocks for block in some], "sampling"))
        for side, count in counts:
            side.records += [side.job.record(next(results)) for _ in range(count)]
            self.samples += count * length
        self.seconds = self.samples * self._chains.move_seconds

    def _needs_weights(self, counted_sides: int) -> bool:
        """Whether a round's result needs the weights of its runs. Expectation values within one region do not."""
        return not self._estimator.has_observables or counted_sides > 1

    def _tally(self, one: _Round, normalized: bool = True) -> Tally:
        """The tally of one round.

        For expectation values it is `normalized`, so that rounds with and without weights can be added.
        """
        weighted = self._needs_weights(len(one.counted)) or one.main.variance < _NARROW_WEIGHTS or not normalized
        total = added([side.tally(weighted) for side in one.counted])
        if normalized and self._estimator.has_observables and total.moments[0]:
            return total.times(1 / total.moments[0], -total.exponent)
        return total

    def _matters(self, one: _Round, side: Side) -> bool:
        """Whether a side, at its largest, would move the result by more than its error."""
        if side is one.main or (excess := side.log_potential - one.main.log_sum) > 0:
            return True
        if excess == -math.inf:
            return False
        total, reading = self._tally(one, normalized=False), self._estimator.read(self._tally(one))
        largest = side.tally(weighted=True).times(math.exp(min(side.log_potential - side.log_sum, _LARGEST_LOG)))
        before, after = (self._estimator.read(tally) for tally in (total, added([total, largest])))
        return after.shift_from(before) > reading.relative_error

    def _doubts_of(self, one: _Round) -> list[str]:
        """The reasons to doubt one round that show in its own runs."""
        doubts = []
        for region in one.regions:
            counted, best = next((side for side in region if side.is_counted), None), _leader(region)
            if (counted is None or best.refutes(counted)) and self._matters(one, best):
                doubts.append("runs from another start disagree")
        weighted = one.counted if self._needs_weights(len(one.counted)) else []
        wide = [side for side in weighted if side.variance > _WIDEST_WEIGHTS]
        wide += [side for side in weighted if side.shortfall > _SHORTFALL]
        if any(self._matters(one, side) for side in wide):
            doubts.append("the annealing is too quick, so its weights have heavy tails")
        if (r_hat := one.main.r_hat) > _LARGEST_R_HAT:
            doubts.append(f"independent runs disagree, with R-hat {r_hat:.3g}")
        return doubts

    def _trusted(self) -> list[_Round]:
        """The last round, and those just before it that were long enough."""
        first = len(self._rounds) - 1
        while first > max(1, len(self._rounds) - _TRUSTED_ROUNDS) and not self._doubts_of(self._rounds[first - 1]):
            first -= 1
        return self._rounds[first:]

    def tallies(self) -> list[Tally]:
        rounds = self._trusted()
        moves = sum(one.moves for one in rounds)
        return [added([self._tally(one).times(one.moves / moves) for one in rounds])]

    def doubts(self) -> list[str]:
        if not self.tallies()[0].moments[0]:
            return [ONLY_ZEROS]
        if self._chains.has_gaps:
            return ["the weights of the faces have gaps, which a chain may never cross"]
        if doubts := self._doubts_of(self._rounds[-1]):
            return doubts
        if len(self._rounds) < 2:
            return ["there are too few samples to compare shorter runs with longer ones"]
        shorter, longer = (self._estimator.read(self._tally(one)) for one in self._rounds[-2:])
        return ["shorter and longer runs disagree"] if longer.distance_from(shorter) > _FARTHEST else []

    def has_unknown_errors(self) -> list[bool]:
        """Whether the runs are too few for their spread to show the error.

        The mean of the weights can be found from n runs only if the variance of their logarithms is below 2 log n.
        """
        last = self._rounds[-1]
        if self.tallies()[0].effective_samples < FEWEST_EFFECTIVE:
            return [True]
        for side in last.counted if self._needs_weights(len(last.counted)) else ():
            runs = len(side.records)
            effective = side.tally(weighted=True).effective_samples
            is_too_wide = side.variance > 2 * math.log(runs) and effective < _FEW_RUNS * runs
            if (is_too_wide or side.shortfall > _SHORTFALL) and self._matters(last, side):
                return [True]
        return [False]

    def diagnostics(self) -> Diagnostics:
        last = self._rounds[-1]
        side, integrand = last.main, self._chains.moves.integrand
        draws, time = side.draws, side.autocorrelation_time
        unit = integrand.network.recipe.labels.units["j"].label(2 * integrand.network.recipe.step) / 2
        chains = {
            "mean_spin": float(unit) * draws[..., TOTAL_SPIN] / len(integrand.summed),
            "log_term": draws[..., LOG_TERM] + integrand.network.exponent * math.log(2),
            "sign": draws[..., SIGN] * integrand.network.sign,
        }
        if integrand.observables:
            observed = integrand.with_whole_observables(draws[..., SIGN:], -1)[..., 1:]  # the sign stands in for the 1
            chains["observable"] = shifted(observed, [own.exponent for own in integrand.observables])
        effective = self.tallies()[0].effective_samples
        if self._estimator.has_observables:
            effective = sum(one.main.job.measuring * len(one.main.records) for one in self._trusted()) / time
        return Diagnostics(effective, time, side.r_hat, chains)
