"""The rounds of one state: the traces of each term of its expansion, and a finer expansion if need be."""

import math
from collections.abc import Callable, Sequence

import gmpy2

from ..._results.numbers import Real
from ..._running.blocks import Block, Numbers
from ..._running.run import Run
from ..correlations.expansions import Expansion, Term
from .pairs import PairTraces, Total

_MOST_ROUNDS = 6
_MOST_EXPANSIONS = 4  # the last of which cuts nothing
_FIRST_CUT = 2.0**-6  # the tolerance of the first expansion, as a multiple of rtol
_IF_INSERTED = 2.0**-5  # a further factor on the first cut, as an observable is often largest where the state is faint
_FINEST_CUT = 2.0**-50  # rounding allows no finer
_CUT_SHARE = 0.3  # the share of the allowed error that goes to what an expansion leaves out
_ROUNDING_PER_CUT = 4  # what an expansion leaves out need not be smaller than the rounding error divided by this
_COARSEST_TERM = 0.1  # the rtol with which a faint term is planned


def _power_of_two_below(tolerance: float) -> float:
    """A tolerance rounded down to a power of two, so that similar ones share their records in a checkpoint."""
    return math.ldexp(0.5, math.frexp(tolerance)[1])


def first_tolerance(rtol: float, sums: int) -> float:
    """The tolerance of a state's first expansion. `sums` is the number of its insertions."""
    return max(_FINEST_CUT, _power_of_two_below(rtol * _FIRST_CUT * (_IF_INSERTED if sums > 1 else 1)))


def term_rtol(term: Term, rtol: float) -> float:
    """The rtol for one term of an expansion, which is looser for a term that can add little to Z."""
    return rtol / max(term.share, min(1, rtol / _COARSEST_TERM))


class SeriesSum:
    """The sums of one state with each of its insertions, added up over the terms of its expansion.

    A round runs `blocks`, gives their results to `record`, and calls `plan_round`, until there are no blocks left.
    """

    def __init__(self, expand: Callable[[float], Expansion], sums: int, run: Run) -> None:
        """`expand` gives the state's expansion for a tolerance, and `sums` is the number of its insertions."""
        self._expand = expand
        self._sums = sums
        self._run = run
        self._expansions = 0
        self._tolerance = math.inf
        self._open(first_tolerance(run.rtol, sums))

    def _open(self, tolerance: float) -> None:
        """Expand the state to this tolerance, or to the one that the checkpoint has at this point."""
        tolerance = self._run.planned_round(tolerance, "cut", fits=lambda other: other < self._tolerance)
        self._tolerance = tolerance
        self._expansions += 1
        self._rounds = 0
        self._traces: list[PairTraces] = []  # frees the tables of the last expansion
        self._expansion = self._expand(tolerance)
        for term in self._expansion.terms:
            self._traces.append(PairTraces(term.ring_sums, self._run.but(rtol=term_rtol(term, self._run.rtol))))
        self._lists = [traces.first_blocks() for traces in self._traces]

    @property
    def has_rounds(self) -> bool:
        """Whether some traces are estimated, so that further rounds are likely."""
        return any(traces.low_rank for traces in self._traces)

    @property
    def blocks(self) -> list[Block]:
        """The blocks of the present round."""
        return [block for some in self._lists for block in some]

    def record(self, results: Sequence[Numbers]) -> None:
        """Take in the results of `blocks`, in their order."""
        each = iter(results)
        for traces, some in zip(self._traces, self._lists):
            for block in some:
                traces.record(block, next(each))
        if results:  # a round in which only other states had blocks does not count
            self._rounds += 1

    def totals(self) -> list[Total]:
        """The sums of the expansion, whose errors do not cover what the expansion leaves out of the state."""
        totals = [Total(gmpy2.mpc(0), gmpy2.mpfr(0))] * self._sums
        for term, traces in zip(self._expansion.terms, self._traces):
            totals = [total.plus(term.coefficient, part) for total, part in zip(totals, traces.totals())]
        return totals

    def _left_out(self) -> list[Real]:
        """The error of the expansion, in each sum."""
        if not self._expansion.gains:
            return [0] * self._sums
        return self._expansion.errors([traces.sizes() for traces in self._traces])

    def results(self) -> list[Total]:
        """The sums of the state: the `totals`, with errors that cover what the expansion leaves out."""
        return [total._replace(error=total.error + error) for total, error in zip(self.totals(), self._left_out())]

    def _tolerance_for(self, allowed: Sequence[Real], left_out: Sequence[Real]) -> float:
        """The tolerance for the expansion: the present one, or a finer one if too much is left out. 0 cuts nothing."""
        roundings = [total.error - total.truncation for total in self.totals()]
        limits = [max(_CUT_SHARE * most, rounding / _ROUNDING_PER_CUT) for most, rounding in zip(allowed, roundings)]
        spare = min(limit / error for limit, error in zip(limits, left_out) if error)
        if spare >= 1:
            return self._tolerance
        finer = self._tolerance * float(spare) / 2
        if finer < _FINEST_CUT or self._expansions >= _MOST_EXPANSIONS - 1:
            return 0
        return _power_of_two_below(finer)

    def plan_round(self, allowed: Sequence[Real]) -> None:
        """Choose the blocks that should bring the truncation of each sum within what is allowed."""
        left_out = self._left_out()
        if any(left_out) and (tolerance := self._tolerance_for(allowed, left_out)) < self._tolerance:
            self._open(tolerance)
            return
        room = [most - min(error, _CUT_SHARE * most) for most, error in zip(allowed, left_out)]
        self._lists = []
        for term, traces in zip(self._expansion.terms, self._traces):
            its_room = [most / (abs(term.coefficient) * len(self._traces)) for most in room]
            more = self._rounds < _MOST_ROUNDS
            self._lists.append(traces.next_blocks(its_room, self._rounds >= _MOST_ROUNDS - 1) if more else [])
