"""A state sum whose boundary faces have weights, as a problem in which some of those faces are held in turn."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._core.base.workspace import Workspace
from ..._costs import SumTimes
from ..._labels.annotations import Array
from ..._results.forms import Form
from ..._running.blocks import digest
from ..._running.run import Run
from ..._running.threads import INLINE
from ..network.summand import FaceWeights, Product, Summand, top_of
from ..summing.sums import StateSum
from .amplitudes import AmplitudeValues, BoundaryAmplitudes
from .faces import WeightedFaces
from .factors import TableFactor
from .problems import BoundaryPart, BoundaryProblem, MeasureTerm

_LONG = 1.0  # seconds; a state sum that takes longer gets all the threads, and shorter ones get one each


def _is_settled(faces: Sequence[int], summand: Summand, held: Sequence[int]) -> bool:
    """Whether some faces are all fixed or held."""
    return all(face in summand.fixed or face in held for face in faces)


def _restricted(product: Product, summand: Summand) -> Product:
    """A product of tables, with only the entries that the summand's faces can reach."""
    return [(faces, {row: table[row] for row in itertools.product(*summand.spins(faces))}) for faces, table in product]


def outer_weights(summand: Summand, held: Sequence[int]) -> Product:
    """The state's factors that some held faces settle, which `holding` leaves out. Those of single faces come first."""
    tables = {face: table for table, faces in summand.face_weights for face in faces}
    clusters = [(faces, table) for faces, table in summand.clusters if _is_settled(faces, summand, held)]
    return [([face], tables[face]) for face in held] + clusters


def up_to(summand: Summand, cutoff: int) -> Summand:
    """The summand with a lower cutoff on its inner faces."""
    inner = set(summand.summed).difference(summand.supports)
    weights, others = [], []
    for table, faces in summand.face_weights:
        cut_table = {key: value * (key[0] <= cutoff) for key, value in table.items()}
        weights.append(FaceWeights(cut_table, [face for face in faces if face in inner]))
        others.append(FaceWeights(table, [face for face in faces if face not in inner]))
    top = top_of(cutoff, summand.supports, has_inner_sum=bool(inner))
    return replace(summand, top=top, inner_top=cutoff, face_weights=[own for own in weights + others if own.faces])


def holding(summand: Summand, held: Mapping[int, int]) -> Summand:
    """The summand with some of the boundary's summed faces at one n each, and without their `outer_weights`."""
    fixed, intertwiners = summand.fixed | dict(held), summand.recipe.intertwiners
    supports = {face: spins for face, spins in summand.supports.items() if face not in held}
    boundary, following = list(summand.boundary), []
    for choice in summand.following:
        faces = summand.skeleton.legs(choice.node)
        if supports.keys().isdisjoint(faces):
            boundary.append(choice.at(intertwiners, [fixed[face] for face in faces]))
        else:
            following.append(choice)
    weights = (FaceWeights(table, [f for f in faces if f not in held]) for table, faces in summand.face_weights)
    has_inner_sum = len(summand.summed) > len(summand.supports)
    changed = replace(
        summand,
        top=top_of(summand.cutoff, supports, has_inner_sum),
        fixed=fixed,
        boundary=sorted(boundary, key=lambda tetrahedron: tetrahedron.node),
        face_weights=[own for own in weights if own.faces],
        supports=supports,
        following=following,
        open_faces=(),
    )
    clusters = [(faces, table) for faces, table in summand.clusters if not _is_settled(faces, summand, list(held))]
    return replace(changed, clusters=_restricted(clusters, changed))


class FoamAmplitudes(BoundaryAmplitudes):
    """The state sum at each labelling of some held faces. Its insertions are observables on the other faces."""

    def __init__(self, summand: Summand, held: Sequence[int], insertions: Sequence[Product], partial: bool) -> None:
        self.recipe = summand.recipe
        self.largest_spin = max([summand.top, *summand.fixed.values()])
        self._summand = summand
        self._held = held
        self._insertions = insertions
        self._partial = partial

    @property
    def key(self) -> str:
        summands = [replace(self._summand, recipe=self.recipe, observable=own) for own in (None, *self._insertions)]
        return digest(list(self._held), *(StateSum(own, self._partial, Form()).fingerprint() for own in summands))

    @property
    def shape(self) -> tuple[int, int, int, int]:
        cutoffs = self._summand.cutoff + 1 if self._partial else 1
        states = math.prod(len(tetrahedron.states) for tetrahedron in self._summand.open)
        return cutoffs, 1 + len(self._insertions), self.recipe.variants.summed, states

    def _state_sums(self, spins: Sequence[int], is_complete: bool) -> list[list[StateSum]]:
        """The state sums at one labelling of the held faces: a list for each insertion, or one list if there are none.

        A list has one sum that gives all the cutoffs, or else a sum for each. Unless `is_complete`, the coherent
        intertwiners are left as stand-ins, which is enough for a cost.
        """
        summand = holding(replace(self._summand, recipe=self.recipe, observable=None), dict(zip(self._held, spins)))
        summand = summand.completed() if is_complete else summand
        found = []
        for product in self._insertions or [[]]:
            own = replace(summand, observable=_restricted(product, summand) or None)
            if self._partial and own.supports:  # the kernels take a labelling's largest spin for its cutoff
                cutoffs = range(own.cutoff + 1)
                found.append([StateSum(up_to(own, cutoff), partial=False, form=Form()) for cutoff in cutoffs])
            else:
                found.append([StateSum(own, self._partial, Form())])
        return found

    def _summed(self, spins: Sequence[int], run: Run) -> AmplitudeValues:
        """The amplitudes at one labelling of the held faces, on the threads of a run."""
        found = AmplitudeValues.zeros(self.shape)
        for insertion, state_sums in enumerate(self._state_sums(spins, is_complete=True), 1):
            rows = (row for state_sum in state_sums for row in zip(*state_sum.sums(run)))
            for cutoff, (values, errors, exponent, observed) in enumerate(rows):
                places = [0, insertion] if self._insertions else [0]
                for whole, part in ((found.values, values), (found.errors, errors)):
                    whole[cutoff, places] = part.reshape(len(part), len(places), -1).swapaxes(0, 1)
                found.exponents[cutoff, places] = [exponent, exponent + observed][: len(places)]
        return found

    def at(self, spins: Sequence[int], work: Workspace) -> AmplitudeValues:
        return self._summed(spins, Run(threads=1, progress=False).but(threads=INLINE))

    def effort_at(self, spins: Sequence[int]) -> tuple[float, float]:
        state_sums = self._state_sums(spins, is_complete=False)
        _, memory, seconds = state_sums[0][-1].cost(threads=1)
        each = seconds + SumTimes.SETTING_UP * (1 + len(self._summand.foam))
        return each * sum(map(len, state_sums)), memory

    def evaluated(self, rows: Array, count: int, effort: tuple[float, float], run: Run) -> Array:
        if not run.planned(effort[0] > _LONG, "long amplitudes", self):
            return super().evaluated(rows, count, effort, run)
        with run.bar(count, "sum over the boundary") as bar:
            packed = [self._summed(row, run.but(progress=bar.part(1))).packed() for row in rows[:count].tolist()]
        return np.array(packed)


def foam_problem(
    summand: Summand, held: Sequence[int], observables: Sequence[Sequence[Product]], partial: bool
) -> BoundaryProblem:
    """A state sum as a sum over the labellings of the `held` faces, which must include the open ones.

    Each observable is the mean of some products. A product's factors on held or fixed faces multiply the amplitude, and
    its other factors are an insertion.
    """
    skeleton, supports = summand.skeleton, {face: summand.supports[face] for face in held}

    def as_factors(product: Product) -> list[TableFactor]:
        return [TableFactor(faces, table, supports, summand.fixed) for faces, table in product]

    insertions: list[Product] = []
    measures = [[MeasureTerm(0, [])]]
    for products in observables:
        measures.append([])
        for product in products:
            outer = [factor for factor in product if _is_settled(factor[0], summand, held)]
            inner = [factor for factor in product if not _is_settled(factor[0], summand, held)]
            if inner and inner not in insertions:
                insertions.append(inner)
            factors = as_factors([*outer, ([], {(): 1 / len(products)})])
            measures[-1].append(MeasureTerm(1 + insertions.index(inner) if inner else 0, factors))
    weights = outer_weights(summand, held)
    faces = WeightedFaces(
        {face: table for (face,), table in weights[: len(held)]},
        as_factors(weights[len(held) :]),
        [skeleton.legs(node) for node in (*skeleton.boundary, *(joint.first for joint in skeleton.joints))],
        summand.fixed,
    )
    part = BoundaryPart(faces, FoamAmplitudes(summand, held, insertions, partial), measures)
    states = [len(tetrahedron.states) for tetrahedron in summand.open]
    return BoundaryProblem([part], bool(observables), states, [list(held).index(face) for face in summand.open_faces])
