from ..._labels.annotations import Array
from ..base.workspace import Workspace

def fill_boosts(twice_j: int, first_shell: int, rho: float, rapidities: Array, out: Array, work: Workspace) -> None: ...
