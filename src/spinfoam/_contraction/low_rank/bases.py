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
from ..ring.schedules import Instruction, Schedule
from ..ring.steps import BondWeight, Ring

_FEWEST_GROWTH_STEPS = 4  # a left chain with fewer steps than this is not used to make a basis


class BasisPlan(NamedTuple):
    """The instructions that grow one basis, and that trace some rings on it."""

    schedule: Schedule
    growth_lines: int  # how many instructions, from the first, make the next vectors of the basis
    start_weights: int  # how many weights, from the first, are factors of a weight on the starting bond
    symmetric: bool  # whether the left chain makes the basis
    joint: bool  # whether all the rings make it, and not the reference alone
    outputs: list[int]  # for each ring, the number of its output in the full program


def _own_steps(links: Links, reference: Links) -> int:
    """How many steps of a ring come before the part that it shares with the reference."""
    return next(count for count in range(6) if links[2 * count + 1 :] == reference[2 * count + 1 :])


def _aligned(numbering: Numbering, links: Links, reference: Links) -> Links:
    """The turn of a ring that starts on the reference's bond, and shares the most steps with it."""
    space = numbering.weights[reference[0]].space
    fitting = (turn for turn in numbering.turns(links) if numbering.weights[turn[0]].space == space)
    return min(fitting, key=lambda turn: (_own_steps(turn, reference), turn[0] != reference[0]))


def _root(link: BondWeight) -> Array:
    """√|W| for the weights W of a bond, where the larger of the real and imaginary parts stands for the modulus."""
    return np.asarray(np.sqrt(np.maximum(abs(link.weights.real), abs(link.weights.imag))))


def _basis_plan(numbering: Numbering, reference: Links, members: Mapping[int, Links]) -> BasisPlan:
    """The plan for rings that share one basis. `members` maps the number of each one's output to its links."""

    def unsuited(turn: Links) -> tuple[int, bool, float]:
        """The key by which the reference's turns are ranked: few own steps, then symmetry, then a small bond."""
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
    instructions: list[Instruction] = []

    def weight_at(links: Links, place: int, start: int) -> int:
        """The index in the schedule of the weight at one place of a ring. At place 0, it is `start`."""
        return inner.setdefault(links[place], 1 + len(starts) + len(inner)) if place else start

    def chain(links: Links, count: int, panel: int) -> int:
        """The panel after `count` steps of a ring, from LEFT or RIGHT. Adds the instructions that are still missing."""
        start = starts[links[0]] if panel == RIGHT else 0
        for place in range(0, 2 * count, 2):
            line = steps.setdefault(links[place + 1], len(steps)), weight_at(links, place, start), panel
            if line not in panels:
                panels[line] = 2 + len(instructions)  # LEFT and RIGHT are the first two panels
                instructions.append((APPLY, *line, panels[line]))
            panel = panels[line]
        return panel

    joint = any(_own_steps(links, reference) > 1 for links in rings)
    symmetric_steps = 0 if joint else _symmetric_steps(numbering, reference)
    back = numbering.reversed(reference)
    if symmetric_steps:
        chain(back, symmetric_steps, LEFT)
    else:
        chain(reference, 5, RIGHT)
    growth_lines = len(instructions)
    if joint:  # that chain will carry the sum of the rings, so none of them may use its panels
        panels.clear()
    dots = []
    for links in rings:
        own = 5 - symmetric_steps if links == reference and not joint else _own_steps(links, reference)
        middle = 0 if own == 5 else weight_at(links, 2 * own, starts[links[0]])
        dots.append((DOT, middle, 0, chain(back, 5 - own, LEFT), chain(links, own, RIGHT)))
    weights += [numbering.weights[n] for n in inner]
    used = [numbering.steps[n] for n in steps]
    schedule = Schedule.of(weights, used, instructions + dots, traces=[])
    return BasisPlan(schedule, growth_lines, 1 + len(starts), bool(symmetric_steps), joint, list(members))


def _symmetric_steps(numbering: Numbering, links: Links) -> int:
    """How many of a ring's last steps are together their own transpose; 0 if too few are.

    That many steps of the left chain then give new vectors in the range of the ring.
    """
    back = numbering.reversed(links)
    counts = range(5, _FEWEST_GROWTH_STEPS - 1, -1)
    return next((count for count in counts if back[1 : 2 * count] == links[11 - 2 * count :]), 0)


def plan_bases(method: Method, reference: Ring, rings: list[Ring], outputs: list[tuple[int, int]]) -> list[BasisPlan]:
    """One or two bases for some rings. The mirror images need the second, unless they fit the first.

    `outputs` has the numbers of each ring and of its mirror image among the outputs of the full program.
    """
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
