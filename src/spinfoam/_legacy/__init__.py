"""All that exists only to open the pickles and checkpoints of earlier releases."""

import math
import random
import sys
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from .._contraction.ring_sums import InsertedState, RingSums
from .._foams.network import symmetries
from .._foams.network.network import Network
from .._foams.network.summand import Summand
from .._foams.summing.floats import Shares
from .._foams.summing.orders import Pairing, Product
from .._foams.summing.walks import Walk
from .._foams.triangulations.skeleton import Symmetry
from .._labels.annotations import Array
from .._labels.pent import Permutation, node_channels
from .._lorentzian.jobs import small_ones
from .._lorentzian.representations import Representations
from .._lorentzian.shell_sums import BoostedVertex
from .._recipes.riemannian import RiemannianRecipe
from .._running.blocks import Label, digest
from .._running.run import Run

# Where the pickles of commit ab39ffa look for public names.
_FORMER_HOMES = {
    "_coherent": ["regular_normals"],
    "_contraction": ["Cost"],
    "_fusion": ["Fusion"],
    "_model": ["Model"],
    "_models": ["BC", "BF", "EPR", "EPRL", "FK"],
    "_results": ["AccuracyWarning", "Estimate", "SignedLog"],
    "_states": ["Factor", "FactoredState", "State"],
    "_studies.asymptotics": ["PowerLaw", "fit_power_law"],
    "_tensor": ["VertexTensor"],
    "_threads": ["cache_size", "clear_caches"],
}
_SAMPLES = 24


def open_former_homes() -> None:
    for home, names in _FORMER_HOMES.items():
        former = sys.modules.setdefault(f"spinfoam.{home}", ModuleType(f"spinfoam.{home}"))
        vars(former).update({name: getattr(sys.modules["spinfoam"], name) for name in names})


def _unfused_product(x: Any, y: Any) -> Array:
    x, y = np.asarray(x, complex), np.asarray(y, complex)
    return np.asarray(x.real * y.real - x.imag * y.imag + 1j * (x.real * y.imag + x.imag * y.real))


def rounded_otherwise(recipe: RiemannianRecipe, inserted: InsertedState, run: Run) -> RingSums | None:
    """The keys of commit ab39ffa hash products as NumPy rounded them: fused or not, by version and processor."""
    for multiply in (_unfused_product, np.multiply):
        ring_sums = RingSums(recipe, inserted._replace(state=inserted.state._replace(multiply=multiply)))
        if run.has_records(ring_sums.program):
            return ring_sums
    return None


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


def has_single_entries(representations: Representations, levels: range, j: Array, i: Array, run: Run) -> bool:
    """Commit 28b517a gave each row of a Lorentzian batch its own block, in jobs of up to 2,048 rows."""
    rows = [(faces, [[spin] for spin in spins]) for faces, spins in zip(j[:2048].tolist(), i[:2048].tolist())]
    vertices = [
        BoostedVertex(representations, faces, axes, levels)
        for faces, axes in rows
        if all(spin in every for (spin,), every in zip(axes, node_channels(faces)))
    ]
    return run.has_records(small_ones(vertices)[1]) or any(vertex.key in run.saved_jobs() for vertex in vertices)


def symmetries_of(summand: Summand) -> list[Symmetry]:
    """That commit used none for the Lorentzian model, and all for a foam of any size."""
    return symmetries.usable(summand, math.inf) if summand.recipe.gauge is None else symmetries.trivial(summand)
