"""Plans traces of low rank. Rings that differ little from one reference share its basis.

A basis spans the range of a ring, which its last steps decide. So each ring is turned until its differences from the
reference come first. Those make its right chain, and the rest is part of the one left chain that all have in common.
The weight W on the starting bond is split into √|W| for the left and the remainder for the right, which makes the ring
nearly normal, and its singular values fall as fast as its eigenvalues.

If some ring differs in more than one step, the reference's basis serves it badly, and they all make a joint one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._core.contraction.low_rank import LEFT, RIGHT
from ..._core.contraction.traces import APPLY, DOT
from ..._labels.annotations import Array
from ..ring.links import Links, Numbering
from ..ring.methods import Method, bond_size
from ..ring.schedules import Schedule
from ..ring.steps import BondWeight, Ring

_FEWEST_GROWTH_STEPS = 4


class BasisPlan(NamedTuple):
    schedule: Schedule
    growth_lines: int  # as `LowRankTraces` takes them
    start_weights: int
    symmetric: bool  # whether the left chain makes the basis
    joint: bool  # whether all the rings make it, and not the reference alone
    outputs: list[int]  # the number of each in the full program


def _own_steps(links: Links, reference: Links) -> int:
    """How many come before the part that a ring shares with the reference."""
    return next(count for count in range(6) if links[2 * count + 1 :] == reference[2 * count + 1 :])


def _aligned(numbering: Numbering, links: Links, reference: Links) -> Links:
    space = numbering.weights[reference[0]].space
    fitting = (turn for turn in numbering.turns(links) if numbering.weights[turn[0]].space == space)
    return min(fitting, key=lambda turn: (_own_steps(turn, reference), turn[0] != reference[0]))


def _root(link: BondWeight) -> Array:
    return np.asarray(np.sqrt(np.maximum(abs(link.weights.real), abs(link.weights.imag))))


def _basis_plan(numbering: Numbering, reference: Links, members: Mapping[int, Links]) -> BasisPlan:
    def unsuited(turn: Links) -> tuple[int, bool, float]:
        own = sum(_own_steps(_aligned(numbering, links, turn), turn) for links in members.values())
        return own, not _symmetric_steps(numbering, turn), bond_size(numbering.weights[turn[0]].space)

    reference = min(numbering.turns(reference), key=unsuited)
    rings = [_aligned(numbering, links, reference) for links in members.values()]
    space = numbering.weights[reference[0]].space
    balance = _root(numbering.weights[reference[0]])
    for links in rings:  # a row that the reference lacks would otherwise be lost to every ring
        balance = np.where(balance, balance, _root(numbering.weights[links[0]]))
    weights = [BondWeight(space, balance + 0j)]
    starts: dict[int, int] = {}
    for start in dict.fromkeys(links[0] for links in (reference, *rings)):
        parts = numbering.weights[start].weights.real, numbering.weights[start].weights.imag
        real, imaginary = (part / np.where(balance, balance, 1) for part in parts)
        starts[start] = len(weights)
        weights.append(BondWeight(space, real + 1j * imaginary))
    inner: dict[int, int] = {}
    steps: dict[int, int] = {}
    panels: dict[tuple[int, int, int], int] = {}
    instructions: list[tuple[int, int, int, int, int]] = []

    def weight_at(links: Links, place: int, start: int) -> int:
        return inner.setdefault(links[place], 1 + len(starts) + len(inner)) if place else start

    def chain(links: Links, count: int, panel: int) -> int:
        """The panel after some steps of a ring, from LEFT or RIGHT."""
        start = starts[links[0]] if panel == RIGHT else 0
        for place in range(0, 2 * count, 2):
            line = steps.setdefault(links[place + 1], len(steps)), weight_at(links, place, start), panel
            if line not in panels:
                panels[line] = 2 + len(instructions)
                instructions.append((APPLY, *line, panels[line]))
            panel = panels[line]
        return panel

    joint = any(_own_steps(links, reference) > 1 for links in rings)
    symmetric = 0 if joint else _symmetric_steps(numbering, reference)
    back = numbering.reversed(reference)
    if symmetric:
        chain(back, symmetric, LEFT)
    else:
        chain(reference, 5, RIGHT)
    growth_lines = len(instructions)
    if joint:  # that chain will carry the sum of the rings, so none of them may use its panels
        panels.clear()
    dots = []
    for links in rings:
        own = 5 - symmetric if links == reference and not joint else _own_steps(links, reference)
        middle = 0 if own == 5 else weight_at(links, 2 * own, starts[links[0]])
        dots.append((DOT, middle, 0, chain(back, 5 - own, LEFT), chain(links, own, RIGHT)))
    weights += [numbering.weights[n] for n in inner]
    used = [numbering.steps[n] for n in steps]
    spaces = [weight.space for weight in weights] + [end for step in used for end in (step.source, step.target)]
    schedule = Schedule(list(dict.fromkeys(spaces)), weights, used, instructions + dots, [])
    return BasisPlan(schedule, growth_lines, 1 + len(starts), bool(symmetric), joint, list(members))


def _symmetric_steps(numbering: Numbering, links: Links) -> int:
    """Most of a ring may be its own transpose. So many steps of its left chain then give new vectors of its range."""
    back = numbering.reversed(links)
    counts = range(5, _FEWEST_GROWTH_STEPS - 1, -1)
    return next((count for count in counts if back[1 : 2 * count] == links[11 - 2 * count :]), 0)


def plan_bases(method: Method, reference: Ring, rings: list[Ring], outputs: list[tuple[int, int]]) -> list[BasisPlan]:
    """`outputs` numbers each ring and its mirror image. The images need a second basis, unless they fit the first."""
    numbering = Numbering(method)

    def sides(ring: Ring) -> tuple[Links, Links]:
        images = [step.mirrored for step in ring.steps]
        return numbering.of_ring(ring.weights, ring.steps), numbering.of_ring(ring.weights, images)

    references = sides(reference)
    alike = references[1] in numbering.turns(references[0])
    members: list[dict[int, Links]] = [{}, {}]
    for side in (0, 1):
        for ring, numbers in zip(rings, outputs):
            if not any(numbers[side] in some for some in members):
                members[0 if alike else side][numbers[side]] = sides(ring)[side]
    return [_basis_plan(numbering, links, some) for links, some in zip(references, members) if some]
