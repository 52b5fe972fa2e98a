"""The base of all models."""

from .boundary_states import BoundaryStateCalls
from .fixed_spins import FixedSpinCalls
from .foams import StateSumCalls


class Model(FixedSpinCalls, BoundaryStateCalls, StateSumCalls):
    """The base of all models. A call that a model lacks raises NotImplementedError.

    Spins are in the model's own units. For BC, EPR and FK a face labelled j carries (j/2, j/2), so j is
    a whole number, a twice-spin. Every other label, and the j of the other models, is an ordinary spin.
    """

    def __repr__(self) -> str:
        return f"{self._labels.model}()"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(repr(self))
