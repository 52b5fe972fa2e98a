"""All that exists only to open the checkpoints of earlier releases. Other code reaches it by `old_files()`."""

from .batches import former_parts, has_single_entries
from .contractions import rounded_otherwise
from .gaussians import with_former_weights
from .normals import former_normals, former_state
from .richardson import RichardsonRecipe
from .sampled_sums import former_round
from .state_sums import former_division

__all__ = [
    "RichardsonRecipe",
    "former_division",
    "former_normals",
    "former_parts",
    "former_round",
    "former_state",
    "has_single_entries",
    "rounded_otherwise",
    "with_former_weights",
]
