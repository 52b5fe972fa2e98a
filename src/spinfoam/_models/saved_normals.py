"""Normals as a checkpoint knows them. The files of earlier releases hash other last bits of a geometry's normals."""

from typing import Any

from .._running.checkpoint import Rules
from .._running.old_files import old_files
from .._states.factored import State


def normals_as_saved(normals: Any, rules: Rules) -> Any:
    if normals is None or rules is Rules.PRESENT:
        return normals
    return old_files().former_normals(normals)


def state_as_saved(state: State, rules: Rules) -> State:
    if not isinstance(state, State) or rules is Rules.PRESENT:
        return state
    former: State = old_files().former_state(state)
    return former
