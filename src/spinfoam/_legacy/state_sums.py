"""Finds how a state sum was divided, in the checkpoints of commits 28b517a and 075167a, which record no plans."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence

from .._foams.network import symmetries
from .._foams.network.network import Network
from .._foams.network.summand import Summand
from .._foams.summing.divisions import Division
from .._foams.summing.layouts import SumLayout
from .._foams.summing.orders import Pairing, Product
from .._foams.summing.walks import Walk
from .._foams.triangulations.skeleton import Symmetry
from .._labels.bit_vectors import set_bits
from .._recipes.lorentzian import LorentzianRecipe
from .._running.blocks import Label, digest

_SAMPLES = 24  # the random descents from which the lengths of a walk's indices were estimated

# The bounds within which both commits used a foam's symmetries.
_FEW_STATES = 256
_MOST_AVERAGED = 3e7
_MOST_SIMPLICES = 200  # in commit 075167a only


def _candidates(network: Network) -> Iterator[tuple[Sequence[int], bool]]:
    """The plans that commit 28b517a chose among: the faces that a walk knows, and whether the others get parities."""
    summed = {face for face in range(network.face_count) if face not in network.fixed}
    yield sorted(summed), False
    for count in sorted({0, 1, 2, 3, *(len(network.simplices) * n // 4 for n in (1, 2, 3))}):
        known = sorted(summed & {face for faces in network.simplices[:count] for face in faces})
        yield known, True
        yield known, False


def _steps(walk: Walk) -> list[Product]:
    """The order of a walk's products, for the lengths that Knuth's random descents find."""
    labellings, generator = walk.labellings(), random.Random(0)
    samples = []
    for _ in range(_SAMPLES if walk.order else 1):
        spins, weight = list(walk.start), 1.0
        for depth, face in enumerate(walk.order):
            if not (choices := labellings.choices(spins, depth)):
                weight = 0
                break
            spins[face] = choices[int(generator.random() * len(choices))]
            weight = min(weight * len(choices), 1e200)
        samples.append((weight, walk.lengths(spins, walk.network.top)))
    total = sum(weight for weight, _ in samples) or 1
    lengths = {n: max(1.0, sum(weight * some[n] for weight, some in samples) / total) for n in samples[0][1]}
    products = Pairing(walk.axes, walk.network.output, lengths)
    products.absorb_small(most_holders=None)
    products.join_greedily()
    products.join_scalars([0] * len(walk.axes))
    return products.steps


def _layout(summand: Summand, cutoffs: int, group: list[Symmetry], whole_vertices: bool) -> SumLayout:
    """The layout of a sum as both commits made it. They used the `group` only within the bounds above."""
    boundary = summand.boundary
    size = math.prod(float(summand.recipe.intertwiners.node_size(tetrahedron.spins)) for tetrahedron in boundary)
    may_average = size * len(group) * cutoffs * (1 + len(boundary)) < _MOST_AVERAGED
    if boundary and not (may_average and (not summand.given or size <= _FEW_STATES)):
        group = symmetries.trivial(summand)
    return SumLayout(summand, group, exact=False, whole_vertices=whole_vertices)


def _spelt_out(summand: Summand, cutoffs: int, key: str, blocks: int) -> Division:
    """The division that a key of commit 075167a spells out.

    Such a key has the known faces as a mask, whether the other faces get parities, and the depth.
    """
    _, mask, by_parity, depth = key.split("-")
    layout = _layout(summand, cutoffs, symmetries.usable(summand, _MOST_SIMPLICES), whole_vertices=False)
    walk = Walk(layout.network, set_bits(int(mask, 16)), by_parity == "1", layout.face_symmetries)
    return Division.of(summand, layout, walk, key, int(depth), blocks)


def _hashed(summand: Summand, cutoffs: int, fingerprint: str, saved: Mapping[str, Label]) -> Division | None:
    """The division of a sum that commit 28b517a began; None if the file has none.

    The keys of that commit hash a state sum's plan, with the order of its products. So each plan that was a candidate
    then is made again in the same way, until one has a key of the file. That commit used no symmetries for the
    Lorentzian model, and for the other models it used them in a foam of any size.
    """
    is_lorentzian = isinstance(summand.recipe, LorentzianRecipe)
    group = symmetries.trivial(summand) if is_lorentzian else symmetries.usable(summand, math.inf)
    layout = _layout(summand, cutoffs, group, whole_vertices=True)
    for known, by_parity in _candidates(layout.network):
        walk = Walk(layout.network, known, by_parity, layout.face_symmetries, solves_parities=False)
        parts = fingerprint, walk.order, [int(role) for role in walk.roles], walk.symmetries, _steps(walk)
        for depth in range(len(walk.order) + 1):
            if (key := digest(*parts, depth)[:16]) in saved:
                return Division.of(summand, layout, walk, key, depth, saved[key][1])
    return None


def former_division(summand: Summand, cutoffs: int, fingerprint: str, saved: Mapping[str, Label]) -> Division | None:
    """The division of a state sum in an old checkpoint; None if no earlier release began this sum.

    `saved` has the file's jobs, each with the label of one block.
    """
    own = [key for key in saved if key.startswith(f"{fingerprint[:16]}-")]
    for key in own:
        if key.count("-") == 3:
            return _spelt_out(summand, cutoffs, key, saved[key][1])
    return None if own or summand.powers else _hashed(summand, cutoffs, fingerprint, saved)
