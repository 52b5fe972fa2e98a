from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace

def node_matrix(
    p_petals: NDArray[Any],
    q_petals: NDArray[Any],
    factor: NDArray[Any],
    p_pairs: NDArray[Any],
    q_pairs: NDArray[Any],
    intertwiners: NDArray[Any],
) -> tuple[NDArray[Any], NDArray[Any]]: ...
def factorise(
    matrix: NDArray[Any], allowed: float, symmetric: bool, work: Workspace
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], float]: ...
