"""Normals as a checkpoint knows them. The files of earlier releases hash other last bits of a geometry's normals."""

from typing import Any

from .._running.checkpoint import Rules
from .._states.factored import State


def normals_as_saved(normals: Any, rules: Rules) -> Any:
    if normals is None or rules is Rules.PRESENT:
        return normals
    from .._legacy.normals import former_normals

    return former_normals(normals)


def state_as_saved(state: State, rules: Rules) -> State:
    if not isinstance(state, State) or rules is Rules.PRESENT:
        return state
    from .._legacy.normals import former_state

    return former_state(state)
