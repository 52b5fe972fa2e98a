"""Progress bars, and when to show them."""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeAlias

ProgressOption: TypeAlias = bool | Callable[[float], object] | None

_PATIENCE = 1.0  # seconds before a bar that nobody asked for appears


def _someone_watches() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Counts work done. Any thread may `add`; the thread that made it calls `show`."""

    def __init__(self, option: ProgressOption, total: float, title: str) -> None:
        if not (option is None or isinstance(option, bool) or callable(option)):
            raise TypeError(f"progress is {option!r}; write True, False, None, or a function of the fraction done")
        self._option = option
        self._total = total
        self._title = title
        self._due = time.monotonic() + (_PATIENCE if option is None else 0)
        self._done = 0.0
        self._news: list[float] = []
        self._bar: Any = None
        self.add = self._news.append

    def show(self) -> None:
        while self._news:
            self._done += self._news.pop()
        fraction = min(1.0, round(self._done / self._total, 9)) if self._total > 0 else 1.0
        if callable(self._option):
            self._option(fraction)
        elif self._bar is not None:
            self._bar.update(fraction - self._bar.n)
        elif time.monotonic() >= self._due and (self._option or (self._option is None and _someone_watches())):
            from tqdm.auto import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} elapsed, {remaining} left"
            self._bar = tqdm(desc=self._title, total=1, initial=fraction, bar_format=layout, leave=False, smoothing=0)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None and self._option:
            self._done = self._total
            self.show()
        if self._bar is not None:
            self._bar.close()
