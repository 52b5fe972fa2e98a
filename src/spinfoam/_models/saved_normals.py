"""Gives normals as an earlier release computed them, so that the checkpoints which it wrote still open.

A checkpoint's fingerprint hashes the normals, and earlier releases rounded those of a geometry differently.
"""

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
