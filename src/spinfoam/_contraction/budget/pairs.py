"""What is known of each pair (m, m') of one state, and which blocks would bring its sums within a tolerance.

A pair is traced in full, or estimated with a standard error. An estimate begins with a probe, which gives the pair's
size to some tens of percent. If that is not enough, the pair is estimated on a basis. If that fails, it is traced in
full after all. In the code, m' is called `other`.

The rounding of an estimate in single precision counts towards its standard error, since more work would remove it too.
The probe tells how large it is, and so whether the basis needs doubles.
"""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from ..._labels.annotations import Array
from ..._results.numbers import Complex, Real
from ..._running.blocks import Block, Label, Numbers
from ..._running.run import ROUNDING, Run
from ..low_rank.program import ESTIMATE, SINGLE_ESTIMATE, LowRankProgram, PairCosts, to_probe
from ..ring.program import Program
from ..ring_sums import RingSums

_SAFETY = 4 * ROUNDING  # the rounding error that is reported for each unit of the noise that the kernels estimate
_UNDERFLOW = 1e-140  # a sum this far below the largest weights may be lost, since the kernels square their norms
_SIGMAS = 4  # standard errors of the sum over pairs
_SIGMAS_OF_ONE = 8  # standard errors of a single pair, whose sixteen samples may be far from normal
_WIDEST_EXPONENT = 1000  # no tolerance of a pair is above 2 to this power, so that it fits a double
_WIDEST_LIMIT = 1e300  # the same bound for the tolerance of a whole sum
_SINGLE_SHARE = 0.25  # the share of a tolerance that rounding to single precision may take

Pair = tuple[int, int]


class Total(NamedTuple):
    """The value of one sum, with its error."""

    value: Complex  # a gmpy2 number, so that its exponent cannot overflow
    error: Real  # absolute
    truncation: Real = 0  # the part of the error that more work would remove

    def plus(self, factor: Complex, other: "Total") -> "Total":
        """This sum plus `factor` times another, with their errors added."""
        size = abs(factor)
        return Total(
            self.value + factor * other.value,
            self.error + size * other.error,
            self.truncation + size * other.truncation,
        )


class PairTraces:
    """The traces of all pairs (m, m') of one `RingSums`, which are refined round after round.

    A round runs the blocks of `first_blocks` or `next_blocks`, and gives their results to `record`.
    """

    def __init__(self, ring_sums: RingSums, run: Run) -> None:
        self._ring_sums = ring_sums
        self._run = run
        if ring_sums.program:
            ring_sums.use_method(run.planned(ring_sums.program.method.key, "method"))
        self.low_rank = None
        if ring_sums.program and run.planned_round(
            ring_sums.gains_by_low_rank(run.rtol), "low rank", ring_sums.program
        ):
            self.low_rank = ring_sums.low_rank(run.rtol)
        self._rounds: list[list[Label]] = []  # the blocks so far, which name the plan of the next round
        self._full: dict[Pair, list[Block]] = collections.defaultdict(list)  # the blocks of each full trace
        self._costs: dict[Pair, PairCosts] = {}
        self._sums: dict[Pair, list[Array]] = {}  # each is [output, (real, imaginary, noise, power of two)]
        self._errors: dict[Pair, Array] = {}  # of each output, for the pairs that are estimated
        self._probed: dict[Pair, Array] = {}  # the errors of each output, as the probe found them
        self._single_rounding: dict[Pair, Array] = {}  # the rounding of a probe in single precision
        self._failed: set[Pair] = set()  # the pairs whose basis missed its tolerance

    def _full_blocks(self, program: Program) -> list[Block]:
        """The blocks of the full traces of all pairs. If the checkpoint has recorded such blocks, those are used."""
        labels = [block.label for block in program.blocks]
        if (recorded := self._run.planned(labels, "blocks", program)) is labels:
            return program.blocks
        surveys = {(pair.m, pair.other): pair for pair in program.pairs}
        return [program.block(surveys[label[0], label[1]], tuple(label)) for label in recorded]

    def _as_recorded(self, blocks: list[Block], low_rank: LowRankProgram) -> list[Block]:
        """The blocks of the next round: those that the checkpoint has recorded for it, or else the given ones."""
        fresh = {(block.job is low_rank, block.label): block for block in blocks}
        found = []
        for is_low_rank, label in self._run.planned_round(list(fresh), "round", low_rank, self._rounds):
            label = tuple(label)
            if (block := fresh.get((is_low_rank, label))) is None:
                costs = self._costs[label[1:3] if is_low_rank else label[:2]]
                block = low_rank.block(costs, label) if is_low_rank else low_rank.program.block(costs.full, label)
            found.append(block)
        self._rounds.append([block.label for block in found])
        return found

    def first_blocks(self) -> list[Block]:
        """The blocks of the first round: a probe of each pair for which that pays, and the full trace of the others."""
        program, low_rank = self._ring_sums.program, self.low_rank
        if program is None:
            return []
        full = self._full_blocks(program)
        if low_rank is None:
            return full
        for block in full:
            self._full[block.label[0], block.label[1]].append(block)
        self._costs = {(pair.full.m, pair.full.other): pair for pair in low_rank.survey(program.pairs)}
        probed = set(to_probe(list(self._costs.values()), self._run.rtol))
        blocks = []
        for pair, costs in self._costs.items():
            if any(map(self._run.has_finished, self._full[pair])):  # by version 0.1.0, which traced all in full
                blocks += self._full[pair]
            elif costs in probed:
                single = low_rank.has_singles and not self._run.has_finished(low_rank.probe(costs, single=False))
                blocks.append(low_rank.probe(costs, single))
            else:
                blocks += map(low_rank.in_full, self._full[pair])
        return self._as_recorded(blocks, low_rank)

    def record(self, block: Block, numbers: Numbers) -> None:
        """Take in the result of one block. It replaces any earlier estimate of the same pair."""
        kind, m, other, *rest = (None, *block.label) if block.job is self._ring_sums.program else block.label
        assert m is not None and other is not None
        pair, row = (m, other), np.asarray(numbers)
        if kind not in (ESTIMATE, SINGLE_ESTIMATE):
            if self._errors.pop(pair, None) is not None:
                del self._sums[pair]
            self._sums.setdefault(pair, []).append(row.reshape(-1, 4))
            return
        count = len(row) // 5  # of outputs: each has four numbers, and a standard error at the end of the row
        sums, errors = row[:-count].reshape(-1, 4).copy(), row[-count:]
        if kind == SINGLE_ESTIMATE:
            rounding = _SAFETY * sums[:, 2]
            self._single_rounding.setdefault(pair, rounding)
            errors = np.sqrt(errors * errors + rounding * rounding)
            sums[:, 2] = 0
        self._sums[pair] = [sums]
        self._errors[pair] = errors
        self._probed.setdefault(pair, errors)
        most_panels, *exponents = rest
        if most_panels and not (errors <= np.ldexp(1.0, np.array(exponents, int))).all():
            self._failed.add(pair)

    def _multiplicity(self, pair: Pair) -> float:
        """The factor, 1 or ½, with which the outputs of a pair enter a sum.

        A sum adds a ring and its mirror image on each pair with m' ≤ m, which would count m' = m twice. A ring that has
        no mirror stands in for its own image, so it would be counted twice on every pair.
        """
        return 1.0 if self._ring_sums.program and self._ring_sums.program.has_mirror and pair[0] != pair[1] else 0.5

    def _shares(self) -> tuple[Array, list[Real]]:
        """What each output adds to each sum, as [output, sum]; and the power of two that is the unit of each sum."""
        powers = next(iter(self._sums.values()))[0][:, 3]
        shares = np.zeros((len(powers), len(self._ring_sums.rings)))
        units = []
        for n, (ring, outputs) in enumerate(zip(self._ring_sums.rings, self._ring_sums.outputs)):
            top = max(powers[output] for output in outputs)
            for output in outputs:
                shares[output, n] += 2 ** (powers[output] - top)
            units.append(gmpy2.exp2(gmpy2.mpfr(ring.exponent + int(top))))
        return shares, units

    def _scatter(self, shares: Array) -> Array:
        """The standard errors, as [estimated pair, sum]."""
        errors = np.array([self._multiplicity(pair) * row for pair, row in self._errors.items()]).reshape(
            -1, len(shares)
        )
        return np.asarray(sum(np.multiply.outer(column, row) for column, row in zip(errors.T, shares)))

    def totals(self) -> list[Total]:
        """The sum with each insertion, as far as it is known."""
        if not self._sums:
            return [Total(gmpy2.mpc(0), gmpy2.mpfr(0))] * len(self._ring_sums.inserted.insertions)
        table = np.array(
            [self._multiplicity(pair) * part[:, :3] for pair, parts in self._sums.items() for part in parts]
        )
        shares, units = self._shares()
        totals = []
        for column, errors, unit in zip(shares.T, self._scatter(shares).T.tolist(), units):
            parts = np.concatenate([table[:, output] * column[output] for output in np.flatnonzero(column)])
            real, imaginary, noise = (math.fsum(terms) for terms in parts.T.tolist())
            spread = math.sqrt(math.fsum(error * error for error in errors))
            truncation = max(_SIGMAS * spread, _SIGMAS_OF_ONE * max(errors, default=0))
            error = _SAFETY * noise + _UNDERFLOW + truncation
            totals.append(Total(gmpy2.mpc(real, imaginary) * unit, error * unit, truncation * unit))
        return totals

    def sizes(self) -> list[Real]:
        """What each sum would be if its pairs did not cancel."""
        if not self._sums:
            return [gmpy2.mpfr(0)] * len(self._ring_sums.inserted.insertions)
        shares, units = self._shares()
        moduli = sum(
            self._multiplicity(pair) * (np.hypot(*np.sum(parts, axis=0)[:, :2].T) + self._errors.get(pair, 0))
            for pair, parts in sorted(self._sums.items())
        )
        return [math.fsum(moduli * column) * unit for column, unit in zip(shares.T, units)]

    def next_blocks(self, allowed: Sequence[Real], last: bool) -> list[Block]:
        """The blocks that should bring each sum's truncation within what is allowed.

        In the `last` round, every pair that needs more work is traced in full, which cannot fail.
        """
        low_rank = self.low_rank
        if low_rank is None or all(total.truncation <= most for total, most in zip(self.totals(), allowed)):
            return []
        shares, units = self._shares()
        limits = np.array(
            [min(_WIDEST_LIMIT, max(_UNDERFLOW, float(most / unit))) for most, unit in zip(allowed, units)]
        )
        excess = (self._scatter(shares) / limits).max(axis=1).tolist()
        ceiling = min(_highest_ceiling(excess, 1 / _SIGMAS), 1 / _SIGMAS_OF_ONE)
        tolerances = np.where(shares > 0, ceiling * limits / shares.sum(axis=0), math.inf).min(axis=1)
        blocks: list[Block] = []
        for pair, size in zip(self._errors, excess):
            if size > ceiling:
                exponents = np.minimum(np.frexp(tolerances / self._multiplicity(pair))[1] - 1, _WIDEST_EXPONENT)
                reduction = 2.0 ** (exponents - np.frexp(self._probed[pair] + _UNDERFLOW)[1]).clip(max=0).min()
                panels = None if last or pair in self._failed else self._costs[pair].panels_for(reduction)
                if panels is None:
                    blocks += map(low_rank.in_full, self._full[pair])
                else:
                    single = (self._single_rounding.get(pair, math.inf) < np.ldexp(_SINGLE_SHARE, exponents)).all()
                    blocks.append(low_rank.attempt(self._costs[pair], panels, exponents.tolist(), bool(single)))
        return blocks and self._as_recorded(blocks, low_rank)


def _highest_ceiling(sizes: Sequence[float], norm: float) -> float:
    """The highest ceiling such that the sizes, each clipped to it, have a Euclidean norm of at most `norm`."""
    left = norm * norm
    for n, size in enumerate(sorted(sizes)):
        if size > (ceiling := math.sqrt(left / (len(sizes) - n))):
            return ceiling
        left = max(0, left - size * size)
    return math.inf
