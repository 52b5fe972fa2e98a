"""All that exists only to open the checkpoints of earlier releases. Other code reaches it by `old_files()`."""

from .batches import has_single_entries
from .contractions import rounded_otherwise
from .normals import former_normals, former_state
from .richardson import RichardsonRecipe
from .state_sums import state_sum_shares, symmetries_of

__all__ = [
    "RichardsonRecipe",
    "former_normals",
    "former_state",
    "has_single_entries",
    "rounded_otherwise",
    "state_sum_shares",
    "symmetries_of",
]
