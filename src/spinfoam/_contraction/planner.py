"""Turns a family of rings into one program that shares their partial products.

A trace is taken from a starting bond, as the inner product of a chain of steps going one way round
and a chain of transposed steps going the other. A ring can be turned and reflected freely, so each
is placed where it adds the least work to the chains that are there already.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._core.traces import APPLY, DOT, START
from ._links import Diagonal, Space, Step

Word = tuple[int, ...]  # the numbers of a ring's ten links: weight, step, weight, step, ...
Chain = tuple[int, ...]  # step, weight, step, ..., applied in that order


class Placement(NamedTuple):
    start: int
    middle: int
    left: Chain
    right: Chain

    def chains(self) -> set[Chain]:
        return {chain[:n] for chain in (self.left, self.right) for n in range(1, len(chain) + 1, 2)}


class Script(NamedTuple):
    """The arguments of a `Traces`, before any table is built."""

    spaces: list[Space]
    weights: list[Diagonal]
    steps: list[Step]
    instructions: list[tuple[int, int, int, int, int]]
    traces: list[list[int]]  # for each output, its five steps


def _size(space: Space) -> float:
    channels = np.minimum(space.crossing, (space.high - space.low) // 2) + 1.0
    return float((channels**2).sum() * len(space.intertwiners) if space.intertwiners else channels.sum())


def _work(step: Step, method: str) -> tuple[float, float]:
    """The relative cost of a step on a general panel, and on the starting one."""
    used = step.weights != 0
    if method == "fused":
        old, new, summed = np.ix_(step.source.crossing, step.target.crossing, step.summed)
        n = np.minimum(np.minimum(old, new), summed) + 1.0
        work = float((used * n**2 * (n + len(step.source.intertwiners))).sum())
        return work, work / len(step.source.crossing)
    if method == "elliott":
        work = _size(step.source) + _size(step.target)
        return work, 0.7 * work
    work = _size(step.source) * _size(step.target) * float(used.any(axis=2).mean())
    return work, 0.2 * work


class Planner:
    def __init__(self, method: str) -> None:
        self._method = method
        self._numbers: dict[Diagonal | Step, int] = {}
        self._weights: dict[int, Diagonal] = {}
        self._steps: dict[int, Step] = {}
        self._words: dict[Word, int] = {}
        self._work = functools.cache(lambda n: _work(self._steps[n], method))
        self._transposed = functools.cache(lambda n: self._number(self._steps[n].transposed))

    def _number(self, link: Diagonal | Step) -> int:
        n = self._numbers.setdefault(link, len(self._numbers))
        if isinstance(link, Step):
            self._steps.setdefault(n, link)
        else:
            self._weights.setdefault(n, link)
        return n

    def _reversed(self, word: Word) -> Word:
        return tuple(self._transposed(word[-n]) if n % 2 else word[-n] for n in range(10))

    def _turns(self, word: Word) -> list[Word]:
        return sorted({way[n:] + way[:n] for way in (word, self._reversed(word)) for n in range(0, 10, 2)})

    def add(self, weights: Sequence[Diagonal], steps: Sequence[Step]) -> int:
        """The output that will hold this ring's trace."""
        word = tuple(self._number(link) for pair in zip(weights, steps) for link in pair)
        return self._words.setdefault(self._turns(word)[0], len(self._words))

    def _placements(self, word: Word) -> list[Placement]:
        found = []
        for turn in self._turns(word):
            back = self._reversed(turn)
            found += [Placement(turn[0], turn[2 * n], back[1 : 10 - 2 * n], turn[1 : 2 * n]) for n in (3, 4)]
            if turn == back and self._method in ("fused", "dense"):
                found.append(
                    Placement(turn[0], turn[6], turn[1:4], (*turn[1:5], self._number(self._steps[turn[5]].halved)))
                )
        return found

    def _cost(self, chains: set[Chain]) -> float:
        return sum(self._work(chain[-1])[len(chain) == 1] for chain in sorted(chains))

    def _choose(self) -> list[Placement]:
        options = [[(option, option.chains()) for option in self._placements(word)] for word in self._words]
        plans = []
        for first, first_chains in options[0]:
            space, chosen, chains = self._weights[first.start].space, [first], set(first_chains)
            for some in options[1:]:
                fitting = (pair for pair in some if self._weights[pair[0].start].space == space)
                best, needed = min(fitting, key=lambda pair: self._cost(pair[1] - chains))
                chosen.append(best)
                chains |= needed
            plans.append((_size(space) * self._cost(chains), chosen))
        return min(plans, key=lambda plan: plan[0])[1]

    def script(self) -> Script:
        placements = self._choose()
        weights: dict[int, int] = {}
        steps: dict[int, int] = {}
        panels: dict[Chain, int] = {(): START}
        free: list[int] = []
        last_use = {chain: n for n, placement in enumerate(placements) for chain in placement.chains()}
        instructions, traces = [], []

        def index(table: dict[int, int], n: int) -> int:
            return table.setdefault(n, len(table))

        for n, placement in enumerate(placements):
            start, middle = index(weights, placement.start), index(weights, placement.middle)
            for chain in sorted(placement.chains() - panels.keys()):
                panels[chain] = free.pop() if free else max(panels.values()) + 1
                weight = index(weights, chain[-2]) if len(chain) > 1 else START
                instructions.append((APPLY, index(steps, chain[-1]), weight, panels[chain[:-2]], panels[chain]))
            instructions.append((DOT, middle, start, panels[placement.left], panels[placement.right]))
            traces.append([steps[step] for step in placement.left[::2] + placement.right[::2]])
            free += [panels[chain] for chain in sorted(placement.chains()) if last_use[chain] == n]

        diagonals, used = [self._weights[n] for n in weights], [self._steps[n] for n in steps]
        spaces = [diagonal.space for diagonal in diagonals] + [s for step in used for s in (step.source, step.target)]
        return Script(list(dict.fromkeys(spaces)), diagonals, used, instructions, traces)
