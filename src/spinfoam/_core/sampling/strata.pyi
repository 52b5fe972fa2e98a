from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from ..foam.labellings import Labellings
from ..foam.network import Network
from .observables import Observables
from .proposal import Proposal

NO_EXPONENT: int

def count_orbits(labellings: Labellings, work: Workspace) -> int: ...

class Adder:
    def __init__(
        self, network: Network, observables: Observables, labellings: Labellings, replicates: int, entries: int
    ) -> None: ...
    def result(self) -> NDArray[Any]: ...
    def add_every(self, prefixes: NDArray[Any], depth: int, work: Workspace) -> None: ...
    def add_drawn(
        self, proposal: Proposal, seed: int, first: int, stop: int, logs: NDArray[Any], work: Workspace
    ) -> None: ...
    def each(self, rows: NDArray[Any], work: Workspace) -> NDArray[Any]: ...
