"""What every model says of itself: its labels, its vertex as a tensor, and what joins two vertices.

`spins` are whole numbers n, which count the model's smallest step of a face. Floats are in the unit normalisation, and
rationals in the paper's. A recipe's fields are plain data, so that it can go to a worker.
"""

import abc
import dataclasses
import enum
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from typing_extensions import Self

from .._core.foam.sources import Source
from .._costs import VertexTimes, WalkTimes
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.legs import VertexLeg, contracted_with
from .._labels.pent import NODES, Permutation, channels, faces_of, pick
from .._labels.row import Tetrahedron
from .._labels.spins import signs
from .._results.arrays import apply_matrix
from .._results.numbers import Rational
from .._running.run import Run
from .._running.threads import INLINE, Borrowed
from .._saddles.terms import GaussianTerm
from .._symbols.exact import node_weight
from .._vertex.intertwiners import coherent_vector
from .bases import Overlap, overlap
from .contracted import ContractedVertex
from .user_functions import SimplexFunction

Spins = Sequence[int]
Windows = tuple[range | None, ...]  # for each node, which values of its index take part; None for all
Leg = int | Array | None  # of a vertex: fixed at a state by its number, contracted with a vector, or open


class Feature(enum.Enum):
    """What not every model offers, as error messages name it."""

    VERTEX = "vertex or edge; the library's own models do"
    TENSOR = "vertex_tensor; EPR, BF, EPRL, LorentzianEPRL do"
    COHERENT = "coherent_vertex; EPR, BF, EPRL, LorentzianEPRL do"
    SADDLES = "saddle points; EPR, BF, EPRL, LorentzianEPRL do"
    OPERATORS = "wave_function; EPR, BF, EPRL, LorentzianEPRL do"
    FUSION = "fusion; EPR, FK, EPRL do"
    STATES = "boundary states; BC, EPR, FK, BF, EPRL do"
    ASYMPTOTICS = "the study of asymptotics; BC, EPR, FK do"
    EXACT = "exact state sums; BC, EPR, FK, BF, EPRL do"


# What comes with having one SU(2) intertwiner on each tetrahedron.
INTERTWINER_FEATURES = frozenset({Feature.TENSOR, Feature.COHERENT, Feature.SADDLES, Feature.OPERATORS})


class Sides(NamedTuple):
    """The three spins of a face."""

    minus: int
    plus: int
    whole: int  # its SU(2) spin

    def have_parities(self, minus: int, plus: int) -> bool:
        """Whether two twice-spins are even or odd as those of some multiple of this face are."""
        return (minus % 2, plus % 2) in ((0, 0), (self.minus % 2, self.plus % 2))


def _vector_of(leg: int | Array) -> Array:
    """A state's number stands for the vector that ends with a 1 there."""
    return np.eye(leg + 1)[leg] if isinstance(leg, int) else leg


def _is_live(leg: Leg) -> bool:
    return leg is None or bool(_vector_of(leg).any())


@dataclasses.dataclass(frozen=True)
class Recipe(abc.ABC):
    """The defaults are those of a model whose intertwiners are BF's."""

    offers: ClassVar[frozenset[Feature]] = frozenset()
    copies: ClassVar[int] = 1  # the indices of a network that each side of a tetrahedron has
    renames_states: ClassVar[bool] = False  # whether the states on a boundary differ from those of the network
    has_bf_joints: ClassVar[bool] = False  # which a kernel then makes, and not `joint`
    table_bytes: ClassVar[int] = 0  # of a table that makes each vertex once, for all threads and simplices

    @property
    @abc.abstractmethod
    def labels(self) -> Labels: ...

    @property
    @abc.abstractmethod
    def key(self) -> str:
        """Names the model and its parameters in checkpoints, and so must never change."""

    @abc.abstractmethod
    def vertex_source(self, number: int, windows: Windows) -> Source:
        """Gives the kernels one copy's tensor at any ten spins. They keep it under `number`."""

    def scattered_source(self, number: int, windows: Windows) -> Source:
        """The same, for small vertices that come in no order, so that few are met twice."""
        return self.vertex_source(number, windows)

    @property
    def sides(self) -> Sides:
        """Of the face with n = 1."""
        return Sides(1, 0, 1)

    @property
    def step(self) -> int:
        """Twice the label that n = 1 stands for."""
        return self.sides.whole

    @property
    def growth(self) -> int:
        """The values that an index gains with each further channel of a tetrahedron's n."""
        return self.step

    @property
    def gauge(self) -> int | None:
        """The tetrahedron that a relabelling of the vertex must keep, if there is one."""
        return None

    def is_kept_by(self, order: Permutation) -> bool:
        """Whether the vertex stays the same when each tetrahedron e gets the number order[e]."""
        return self.gauge is None or order[self.gauge] == self.gauge

    @property
    def user_vertex(self) -> SimplexFunction | None:
        """The user's function that gives the vertex, in a custom model."""
        return None

    @property
    def levels(self) -> int:
        """The length of a first axis of the vertex, which all vertices of a foam share; 0 if it has none."""
        return 0

    @property
    def extrapolates(self) -> bool:
        """Whether the axis of `levels` has the fits of _lorentzian/limit.py."""
        return False

    def best_fit(self, fitted: Array) -> tuple[Array, float]:
        """The limit of many shells from an array whose first axis has those fits, and its largest absolute error."""
        raise NotImplementedError

    def require(self, feature: Feature) -> Self:
        if feature not in self.offers:
            raise NotImplementedError(f"{self.labels.model} does not offer {feature.value}")
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def vertex(self, spins: Spins, legs: Sequence[Leg] = (None,) * 5) -> tuple[Array, Array] | None:
        """At one labelling: its values, with an axis for each open leg, and their absolute errors. None is zero."""
        nodes = [pick(spins, faces_of(e)) for e in NODES]
        if Feature.TENSOR in self.offers and any(isinstance(leg, np.ndarray) for leg in legs):
            return self._with_vectors(spins, legs) if all(channels(*node) for node in nodes) else None
        picks = [isinstance(leg, int) and not self.renames_states for leg in legs]
        windows = tuple(range(leg, leg + 1) if isinstance(leg, int) and one else None for leg, one in zip(legs, picks))
        with Borrowed() as workspace:
            found = self.vertex_source(0, windows).at(spins, workspace)
        if found is None or not self.copies:
            return found
        values, errors = found
        if self.copies == 2:
            pairs = [axis for e in NODES for axis in (e, 5 + e)]
            errors = (np.multiply.outer(errors, abs(values)) + np.multiply.outer(abs(values), errors)).transpose(pairs)
            values = np.multiply.outer(values, values).transpose(pairs)
        axis = int(self.levels > 0)
        for node, leg, is_picked in zip(nodes, legs, picks):
            vector = np.eye(len(self.boundary_states(node)))[leg] if isinstance(leg, int) else leg
            if is_picked:
                values, errors = values.squeeze(axis), errors.squeeze(axis)
            else:
                values = self.on_states(values, axis, node, vector)
                errors = self.on_states(errors, axis, node, vector, bounding=True)
            axis += leg is None
        return values, errors

    def _with_vectors(self, spins: Spins, legs: Sequence[Leg]) -> tuple[Array, Array] | None:
        given = [VertexLeg() if leg is None else contracted_with(_vector_of(leg)) for leg in legs if _is_live(leg)]
        return self.contracted_vertex(spins, given).at(spins, INLINE) if len(given) == len(legs) else None

    def contracted_vertex(self, spins: Spins, legs: Sequence[VertexLeg]) -> ContractedVertex:
        """Of `spins`, only the faces of the legs with vectors count. It is needed for `Feature.TENSOR`."""
        raise NotImplementedError

    def on_states(self, tensor: Array, axis: int, spins: Spins, vector: Array | None, bounding: bool = False) -> Array:
        """From a node's indices, which start at `axis`, to its states, or to their sum with a vector."""
        if vector is None and not self.renames_states:
            return tensor
        used = range(len(self.boundary_states(spins))) if vector is None else np.flatnonzero(vector).tolist() or [0]
        matrix = self.state_vectors(spins, used, tensor.dtype == object).reshape(len(used), -1).T
        matrix = matrix if vector is None else apply_matrix(vector[used][:, None], matrix, 1)
        tensor = tensor.reshape(*tensor.shape[:axis], len(matrix), *tensor.shape[axis + self.copies :])
        tensor = apply_matrix(abs(matrix) if bounding else matrix, tensor, axis)
        return tensor if vector is None else tensor.squeeze(axis)

    def shared_vertices(self, rows: Sequence[Spins], windows: Windows, run: Run) -> list[tuple[Array, float]]:
        """What the source gives for spins that couple, with its largest error. Empty, unless a vertex takes long."""
        return []

    def rational_tensor(self, spins: Spins, windows: Windows) -> Array:
        """What the source gives, in the paper's normalisation. It is needed for `Feature.EXACT`."""
        raise NotImplementedError

    def gaussian_terms(self, j: Array, normals: Array) -> list[GaussianTerm]:
        """Of the coherent vertex, for j as users write it and unit normals. It is needed for `Feature.SADDLES`."""
        raise NotImplementedError

    @property
    def phase_rate(self) -> float:
        """About how fast the action of a critical point grows with j."""
        return max(self.sides) / self.step

    def check_spins(self, largest: int) -> None:
        """Refuse, or warn of, a sum whose faces reach this n."""
        return

    def vertex_seconds(self, channels: float) -> float:
        """For about so many channels on each node."""
        return VertexTimes.OVERHEAD + VertexTimes.SYMBOL_ENTRY * channels**6

    def table_seconds(self, samples: Array, windows: Windows, count: float) -> float:
        """The same for a recipe with a table: to fill it with so many vertices, whose spins are like some rows."""
        raise NotImplementedError

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        """Of scratch memory for one vertex, with so many channels on its five nodes."""
        return 80.0 * max(channels) ** 3

    def joint_seconds(self, largest: int) -> float:
        """For a typical inner tetrahedron, where the faces reach this n."""
        return WalkTimes.PYTHON_JOINT

    def flipped_sign(self, n: int) -> int:
        """The factor on a face that its intertwiners pass through in the wrong sense."""
        return -1 if self.copies and n * self.step % 2 else 1

    def face_amplitude(self, n: Any) -> Any:
        return (self.sides.minus * n + 1) * (self.sides.plus * n + 1)

    def tetrahedron(self, spins: Spins, k: Sequence[int] = ()) -> Tetrahedron:
        minus, plus, whole = ([side * n for n in spins] for side in self.sides)
        return Tetrahedron(minus, plus, k or whole)

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        """A_e, in the paper's normalisation."""
        return node_weight(faces.k, i)

    def coherent_signs(self, p_sum: Array, i: Array) -> Array:
        """From the components in _vertex/intertwiners.py to the vertex's basis, given the P pair's twice-spins."""
        return signs(p_sum - i)

    def coherent_intertwiner(self, faces: Sequence[int], normals: Array) -> Array:
        """Of four twice-spins, in the basis of the vertex."""
        turned = self.coherent_signs(np.array(sum(faces[:2])), np.array(channels(*faces), int))
        return np.asarray(coherent_vector(faces, normals) * turned)

    def node_signs(self, spins: Spins) -> Array | int:
        """The vertex over its network in the standard basis, for each state of one node."""
        _, j2, j3, j4 = twice = [self.growth * n for n in spins]
        return signs(np.array(channels(*twice)) - 2 * j2 + j3 - j4)

    def basis_change(self, spins: Spins, legs: Permutation) -> Overlap:
        """Of one index, from the vertex's basis for the legs (0, 1, 2, 3) to that for `legs`."""
        rows, columns, recoupled = overlap([self.growth * n for n in spins], legs)
        return Overlap(rows * self.node_signs(spins), columns * self.node_signs(pick(spins, legs)), recoupled)

    def joint(self, spins: Spins, legs: Permutation) -> Array:
        """An inner tetrahedron, as [the indices of its first node, those of its second]."""
        return self.basis_change(spins, legs).floats()

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        return self.basis_change(spins, legs).rational([self.growth * n for n in spins])

    def boundary_states(self, spins: Spins) -> list[tuple[int, ...]]:
        """The labels of each, in twice-spins."""
        return [(i,) for i in channels(*self.tetrahedron(spins).k)] if channels(*spins) else []

    def most_boundary_states(self, spins: Spins) -> float:
        return self.node_size(spins)

    def node_size(self, spins: Spins) -> int:
        """The number of values of all a node's indices."""
        return int((self.growth * (len(channels(*spins)) - 1) + 1) ** self.copies)

    def state_vectors(self, spins: Spins, states: Sequence[int], rational: bool) -> Array:
        """Some boundary states, by number, as [state, the node's indices]."""
        vectors = np.zeros((len(states), len(self.boundary_states(spins))), object if rational else float)
        vectors[range(len(states)), states] = 1
        return vectors
