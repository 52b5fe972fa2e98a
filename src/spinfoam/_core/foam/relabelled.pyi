from collections.abc import Callable
from typing import Any

from .sources import Source

class RelabelledSource(Source):
    def __init__(self, number: int, function: Callable[[Any, Any], Any], kept: int, has_levels: bool) -> None: ...
