"""Turns some rings into one schedule that shares their partial products.

A trace is taken from a starting bond, as the inner product of a chain of steps going one way round
and a chain of transposed steps going the other. A ring can be turned and reflected freely, so each
is placed where it adds the least work to the chains that are there already.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..._core.contraction.traces import APPLY, DOT, START
from .links import Links, Numbering
from .methods import Method, bond_size
from .spaces import Space
from .steps import BondWeight, Step

Chain = tuple[int, ...]  # step, weight, step, ..., applied to the starting vectors in that order
Instruction = tuple[int, int, int, int, int]  # an Apply or a Dot of traces.pyx


class Placement(NamedTuple):
    """One way to take a ring's trace."""

    start: int  # the weight on the starting bond
    middle: int  # the weight on the bond where the two chains meet
    left: Chain
    right: Chain

    def chains(self) -> set[Chain]:
        """Every partial product that this placement needs."""
        return {chain[:n] for chain in (self.left, self.right) for n in range(1, len(chain) + 1, 2)}


class Schedule(NamedTuple):
    """The arguments of a `Traces`, before any table is built."""

    spaces: list[Space]  # the starting one first
    weights: list[BondWeight]
    steps: list[Step]
    instructions: list[Instruction]
    traces: list[list[int]]  # for each output, its five steps

    @classmethod
    def of(
        cls, weights: list[BondWeight], steps: list[Step], instructions: list[Instruction], traces: list[list[int]]
    ) -> "Schedule":
        """The schedule with the spaces that these links use. The first weight must be on the starting bond."""
        spaces = [weight.space for weight in weights] + [end for step in steps for end in (step.source, step.target)]
        return cls(list(dict.fromkeys(spaces)), weights, steps, instructions, traces)


class ScheduleBuilder:
    """Collects rings by `add`, and then gives the `schedule` that traces them all."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._links = Numbering(method)
        self._outputs: dict[Links, int] = {}

    def add(self, weights: Sequence[BondWeight], steps: Sequence[Step]) -> int:
        """Add a ring, and return the number of the output that will hold its trace. Equal rings share an output."""
        return self._outputs.setdefault(self._links.turns(self._links.of_ring(weights, steps))[0], len(self._outputs))

    def _placements(self, links: Links) -> list[Placement]:
        """The ways to take a ring's trace. The right chain has three or four steps, and the left chain the rest.

        A ring that is its own transpose can also share two steps between its chains, and halve the fifth.
        """
        found = []
        for turn in self._links.turns(links):
            back = self._links.reversed(turn)
            found += [Placement(turn[0], turn[2 * n], back[1 : 10 - 2 * n], turn[1 : 2 * n]) for n in (3, 4)]
            if turn == back and self._method.takes_any_weights:
                halved = self._links.number(self._links.steps[turn[5]].halved)
                found.append(Placement(turn[0], turn[6], turn[1:4], (*turn[1:5], halved)))
        return found

    def _cost(self, chains: set[Chain]) -> float:
        """The cost of the last step of each chain. A chain's first step acts on unit vectors, and so costs less."""
        return sum(self._links.step_cost(chain[-1])[len(chain) == 1] for chain in sorted(chains))

    def _choose(self) -> list[Placement]:
        """Try each placement of the first ring, and place the others greedily."""
        options = [[(option, option.chains()) for option in self._placements(links)] for links in self._outputs]
        plans = []
        for first, first_chains in options[0]:
            space = self._links.weights[first.start].space
            chosen = [first]
            chains = set(first_chains)
            for some in options[1:]:
                fitting = (pair for pair in some if self._links.weights[pair[0].start].space == space)
                best, needed = min(fitting, key=lambda pair: self._cost(pair[1] - chains))
                chosen.append(best)
                chains |= needed
            plans.append((bond_size(space) * self._cost(chains), chosen))
        return min(plans, key=lambda plan: plan[0])[1]

    def schedule(self) -> Schedule:
        placements = self._choose()
        weights: dict[int, int] = {}
        steps: dict[int, int] = {}
        panels: dict[Chain, int] = {(): START}
        free: list[int] = []  # panels that are done with
        last_use = {chain: n for n, placement in enumerate(placements) for chain in placement.chains()}
        instructions, traces = [], []

        def index(table: dict[int, int], n: int) -> int:
            """The place of link n in the schedule's list of weights or of steps, to which it is added if it is new."""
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

        diagonals, used = [self._links.weights[n] for n in weights], [self._links.steps[n] for n in steps]
        return Schedule.of(diagonals, used, instructions, traces)
