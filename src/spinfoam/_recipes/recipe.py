"""What the engine needs to know of a model: its labels, what couples, its vertex and its face amplitude.

`spins` are whole numbers n, which count the model's smallest step of a face. Floats are in the unit normalisation, and
rationals in the paper's. A recipe's fields are plain data, so that it can go to a worker.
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
from .._labels.pent import PENT
from .accelerator import Accelerator
from .intertwiners import Intertwiners, Spins, Windows
from .user_functions import SimplexFunction
from .variants import Variants


class Feature(enum.Enum):
    """What not every model offers, as error messages name it."""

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
    """A model must give its labels, its key and its vertex. The rest is as in BF, unless it says otherwise."""

    offers: ClassVar[frozenset[Feature]] = frozenset()
    graph: ClassVar[SimplexGraph] = PENT  # of its vertex

    @property
    @abc.abstractmethod
    def labels(self) -> Labels: ...

    @property
    @abc.abstractmethod
    def key(self) -> str:
        """Names the model and its parameters in checkpoints, and so must never change."""

    @abc.abstractmethod
    def vertex_source(self, number: int, windows: Windows) -> Source:
        """Gives the kernels the vertex's tensor at any spins. They keep it under `number`.

        If a node has several indices, the vertex is a product of that many such tensors, one for each.
        """

    def rational_tensor(self, spins: Spins, windows: Windows) -> Array:
        """What `vertex_source` gives, in the paper's normalisation. It is needed for `Feature.EXACT`."""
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
        """Twice the label that n = 1 stands for."""
        return self.intertwiners.sides.whole

    def channel_counts(self, spins: Spins) -> list[int]:
        """The number of channels on each node of a vertex. Its spins couple if none is 0."""
        return [len(self.coupling.channels(node)) for node in self.graph.on_nodes(spins)]

    def face_amplitude(self, n: Any) -> Any:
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
        """Refuse, or warn of, a sum whose faces reach this n."""
        return

    def require(self, feature: Feature) -> Self:
        if feature not in self.offers:
            raise NotImplementedError(f"{self.labels.model} does not offer {feature.value}")
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))
