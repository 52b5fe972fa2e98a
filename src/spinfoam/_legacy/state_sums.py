"""Finds the blocks of a state sum in a checkpoint of commit 28b517a."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence

from .._foams.network import symmetries
from .._foams.network.network import Network
from .._foams.network.summand import Summand
from .._foams.summing.floats import Shares
from .._foams.summing.orders import Pairing, Product
from .._foams.summing.walks import Walk
from .._foams.triangulations.skeleton import Symmetry
from .._labels.pent import Permutation
from .._running.blocks import Label, digest

_SAMPLES = 24


class _PlainWalk(Walk):
    """It finds a wrong parity only when it completes a tetrahedron."""

    @property
    def parity_rules(self) -> dict[int, list[int]]:
        return {}


def _candidates(network: Network) -> Iterator[tuple[Sequence[int], bool]]:
    summed = {face for face in range(network.face_count) if face not in network.fixed}
    yield sorted(summed), False
    for count in sorted({0, 1, 2, 3, *(len(network.simplices) * n // 4 for n in (1, 2, 3))}):
        known = sorted(summed & {face for faces in network.simplices[:count] for face in faces})
        yield known, True
        yield known, False


def _steps(walk: Walk) -> list[Product]:
    """For the lengths that Knuth's random descents find."""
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


def state_sum_shares(
    network: Network, symmetries: Sequence[Permutation], fingerprint: str, saved: Mapping[str, Label]
) -> tuple[Walk, Shares] | None:
    """The keys of commit 28b517a hash a state sum's plan, with the order of its products.

    So each plan that was a candidate then is made again in the same way, until one has a key of the file.
    """
    for known, by_parity in _candidates(network):
        walk = _PlainWalk(network, known, by_parity, symmetries)
        parts = fingerprint, walk.order, [int(role) for role in walk.roles], walk.symmetries, _steps(walk)
        for depth in range(len(walk.order) + 1):
            if (key := digest(*parts, depth)[:16]) in saved:
                return walk, Shares(key, depth, saved[key][1])
    return None


def symmetries_of(summand: Summand) -> list[Symmetry]:
    """Commit 28b517a used no symmetries for the Lorentzian model, and all for a foam of any size."""
    return symmetries.usable(summand, math.inf) if summand.recipe.gauge is None else symmetries.trivial(summand)
