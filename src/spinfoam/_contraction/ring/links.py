"""Numbers the links of rings, which are their bond weights and their steps.

Equal links get the same number, so that the planners can compare rings as tuples of numbers.
"""

import functools
from collections.abc import Sequence

from .methods import Method
from .steps import BondWeight, Step

Links = tuple[int, ...]  # the numbers of a ring's ten links: weight, step, weight, step, ...


class Numbering:
    """The links that have been met so far, by their numbers."""

    def __init__(self, method: Method) -> None:
        self._numbers: dict[BondWeight | Step, int] = {}
        self.weights: dict[int, BondWeight] = {}
        self.steps: dict[int, Step] = {}
        self.step_cost = functools.cache(lambda n: method.relative_cost(self.steps[n]))
        self._transposed = functools.cache(lambda n: self.number(self.steps[n].transposed))

    def number(self, link: BondWeight | Step) -> int:
        n = self._numbers.setdefault(link, len(self._numbers))
        if isinstance(link, Step):
            self.steps.setdefault(n, link)
        else:
            self.weights.setdefault(n, link)
        return n

    def of_ring(self, weights: Sequence[BondWeight], steps: Sequence[Step]) -> Links:
        return tuple(self.number(link) for pair in zip(weights, steps) for link in pair)

    def reversed(self, links: Links) -> Links:
        """The links of a ring the other way round, from the same bond."""
        return tuple(self._transposed(links[-n]) if n % 2 else links[-n] for n in range(10))

    def turns(self, links: Links) -> list[Links]:
        """Each distinct way to list a ring's links: from any of its bonds, and either way round."""
        return sorted({way[n:] + way[:n] for way in (links, self.reversed(links)) for n in range(0, 10, 2)})
