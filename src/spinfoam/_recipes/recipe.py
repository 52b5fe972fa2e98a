"""What the engine needs to know of a model: its labels, what couples, its vertex and its face amplitude.

`spins` are whole numbers n, which count a face's spin in the model's smallest steps. `windows` say which states of each
node take part. A source is the object from which the kernels get a tensor at any spins.

Floats are for intertwiners of unit norm. Exact values are in the rational normalisation, that of arXiv:0809.3190. A
recipe's fields are plain data, so that it can go to a worker.
"""

import abc
import dataclasses
import enum
from typing import Any, ClassVar

from typing_extensions import Self

from .._core.foam.sources import Source
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.coupling import CouplingRule
from .._labels.graphs import Permutation, SimplexGraph
from .._labels.legs import Windows
from .._labels.pent import PENT
from .accelerator import Accelerator
from .intertwiners import Intertwiners, Spins
from .user_functions import SimplexFunction
from .variants import Variants


class Feature(enum.Enum):
    """Something that not every model offers. Its value ends the error message "MODEL does not offer ..."."""

    VERTEX = "vertex or edge; the library's own models do"
    TENSOR = "vertex_tensor; EPR, BF, EPRL, LorentzianEPRL do"
    COHERENT = "coherent_vertex; EPR, FK, BF, EPRL, LorentzianEPRL do"
    SADDLES = "saddle points; EPR, FK, BF, EPRL, LorentzianEPRL do"
    OPERATORS = "wave_function or operators; EPR, BF, EPRL, LorentzianEPRL do"
    FUSION = "fusion; EPR, FK, EPRL do"
    STATES = "boundary states; BC, EPR, FK, BF, EPRL, LorentzianEPRL do"
    ASYMPTOTICS = "the study of asymptotics; BC, EPR, FK do"
    EXACT = "exact state sums; BC, EPR, FK, BF, EPRL, PonzanoRegge do"


# What comes with having one SU(2) intertwiner on each tetrahedron.
INTERTWINER_FEATURES = frozenset({Feature.TENSOR, Feature.COHERENT, Feature.SADDLES, Feature.OPERATORS})


@dataclasses.dataclass(frozen=True)
class Recipe(abc.ABC):
    """The description of one model. It must give its labels, its key and its vertex; the rest defaults to BF's."""

    offers: ClassVar[frozenset[Feature]] = frozenset()
    graph: ClassVar[SimplexGraph] = PENT  # the graph of one simplex

    @property
    @abc.abstractmethod
    def labels(self) -> Labels: ...

    @property
    @abc.abstractmethod
    def key(self) -> str:
        """The text that names the model and its parameters in checkpoints. It must never change."""

    @abc.abstractmethod
    def vertex_source(self, number: int, windows: Windows) -> Source:
        """The source of the vertex's tensor. The kernels' caches tell it from other sources by its `number`.

        If a node has several indices, the vertex is a product of that many such tensors, one for each.
        """

    def rational_tensor(self, spins: Spins, windows: Windows) -> Array:
        """The tensor of `vertex_source` in the rational normalisation. It is needed for `Feature.EXACT`."""
        raise NotImplementedError

    @property
    def coupling(self) -> CouplingRule:
        return CouplingRule()

    @property
    def intertwiners(self) -> Intertwiners:
        return Intertwiners()

    @property
    def variants(self) -> Variants:
        return Variants()

    @property
    def accelerator(self) -> Accelerator:
        return Accelerator()

    @property
    def user_vertex(self) -> SimplexFunction | None:
        """The user's function that gives the vertex, in a custom model."""
        return None

    @property
    def step(self) -> int:
        """Twice the label j of a face with n = 1."""
        return self.intertwiners.sides.whole

    def channel_counts(self, spins: Spins) -> list[int]:
        """The number of channels on each node of a vertex. Its spins couple if none is 0."""
        return [len(self.coupling.channels(node)) for node in self.graph.on_nodes(spins)]

    def face_amplitude(self, n: Any) -> Any:
        """The amplitude A_f of a face with the spin n, which may be an array."""
        minus, plus, _ = self.intertwiners.sides
        return (minus * n + 1) * (plus * n + 1)

    @property
    def point_amplitude(self) -> float:
        """A factor for each inner vertex of the triangulation."""
        return 1

    def is_kept_by(self, order: Permutation) -> bool:
        """Whether the vertex stays the same when each tetrahedron e gets the number order[e]."""
        return True

    def check_spins(self, largest: int) -> None:
        """Refuse a sum whose spins n go up to `largest`, or warn of it, if they are too large for the model."""
        return

    def require(self, feature: Feature) -> Self:
        """The recipe itself if it offers the feature. Otherwise this raises NotImplementedError."""
        if feature not in self.offers:
            raise NotImplementedError(f"{self.labels.model} does not offer {feature.value}")
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the fields, and leave out the tables that cached properties hold."""
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))
