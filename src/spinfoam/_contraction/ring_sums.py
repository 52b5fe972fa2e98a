"""Makes the programs that sum a state with each of its insertions."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._labels.pent import NODES
from .._recipes.riemannian import RiemannianRecipe
from .._states.observed import Insertion
from .low_rank.bases import plan_bases
from .low_rank.program import LowRankProgram
from .ring import methods
from .ring.clusters import TabulatedState
from .ring.program import Program
from .ring.schedules import ScheduleBuilder
from .ring.steps import Ring, RingNode, build_ring, plain_node

_LEAST_FOR_LOW_RANK = 1e9  # traces are estimated only if the full ones would take this many flop
_FEW_DIGITS = 4  # if rtol asks for more digits than this, that threshold grows as their cube

# A function that gives node e with an insertion applied. For None, it gives the reference node of a low-rank basis,
# which has a weight on every row that any insertion uses.
NodeMaker = Callable[[int, Insertion | None], RingNode]


class InsertedState(NamedTuple):
    """A state, and the insertions that are each to be summed with it."""

    state: TabulatedState
    insertions: Sequence[Insertion]


class RingSums:
    """The rings of one state, one for each insertion, and the program that traces them all.

    Attributes:
        program: None if nothing couples.
        outputs: For each ring, the numbers of the program's outputs that hold its trace and its mirror image's.
    """

    def __init__(self, recipe: RiemannianRecipe, inserted: InsertedState, node: NodeMaker | None = None) -> None:
        """`node` makes the five nodes. It is needed if some tetrahedron has a tie, and so is not a `plain_node`."""
        self._recipe = recipe
        self._node = node or (lambda e, insertion: plain_node(recipe, inserted.state, e, insertion or {}))
        self.inserted = inserted
        self.program: Program | None = None
        self._options: list[tuple[Program, list[tuple[int, int]]]] = []  # a program for each method, and its outputs
        if not all(inserted.state.factors.values()):
            return
        self.rings = [self._ring(insertion) for insertion in inserted.insertions]
        if self.rings and all(weight.space.low <= weight.space.high for weight in self.rings[0].weights):
            self._options = options = [self._compile(method) for method in methods.candidates(self.rings)]
            self.program, self.outputs = min(options, key=lambda pair: pair[0].flop) if options[1:] else options[0]

    def _ring(self, insertion: Insertion | None) -> Ring:
        nodes = [self._node(e, insertion) for e in NODES]
        return build_ring(self._recipe, self.inserted.state, insertion or {}, nodes)

    def _compile(self, method: methods.Method) -> tuple[Program, list[tuple[int, int]]]:
        """The program for one method, and its two outputs for each ring.

        The pair (m', m) of a ring equals the pair (m, m') of its mirror image, which is often the ring itself.
        A ring that has no mirror stands in for its image, and is traced on every pair.
        """
        builder = ScheduleBuilder(method)
        outputs = []
        for weights, steps, _ in self.rings:
            has_mirror = all(weight.space.has_mirror for weight in weights)
            images = [step.mirrored for step in steps] if has_mirror else steps
            outputs.append((builder.add(weights, steps), builder.add(weights, images)))
        return Program(builder.schedule(), method), outputs

    def use_method(self, key: str) -> None:
        """Take the program of this method, if it is among the candidates."""
        for program, outputs in self._options:
            if program.method.key == key:
                self.program, self.outputs = program, outputs

    def gains_by_low_rank(self, rtol: float) -> bool:
        """Whether the full traces are costly enough for estimates on a basis to be worth trying."""
        least = _LEAST_FOR_LOW_RANK * max(1, -math.log10(rtol) / _FEW_DIGITS) ** 3
        return self.program is not None and self.program.flop >= least

    def low_rank(self, rtol: float) -> LowRankProgram:
        assert self.program is not None
        reference = self._ring(None) if self.rings[1:] else self.rings[0]
        bases = plan_bases(self.program.method, reference, self.rings, self.outputs)
        return LowRankProgram(self.program, bases, rtol)
