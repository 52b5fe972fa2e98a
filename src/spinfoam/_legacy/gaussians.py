"""The weights of a Gaussian state with the last bits that they had when they came from the C library."""

from typing import Any

from .._running import portable
from .._states.factored import FactoredState, with_factors
from .._studies.gaussians import LATEST


def with_former_weights(state: FactoredState) -> FactoredState:
    """The state with each weight that one of the latest Gaussians gave replaced by the C library's.

    A state is made before it is known which file its run will resume, so its weights are recognised by value.
    """
    former: dict[Any, Any] = {}
    for gaussian, spins in dict.fromkeys(LATEST.copy()):
        with portable.c_library(is_used=False):
            present = gaussian.values_at(spins)
        with portable.c_library():
            former.update(zip(present.values(), gaussian.values_at(spins).values()))
    factors = {name: {spin: former.get(x, x) for spin, x in table.items()} for name, table in state.factors.items()}
    return with_factors(state, factors)
