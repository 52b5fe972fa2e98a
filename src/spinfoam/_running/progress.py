"""Progress bars, and when to show them."""

import importlib.util
import sys
import time
from collections.abc import Callable
from typing import Any, TypeAlias

ProgressOption: TypeAlias = bool | Callable[[float], object] | None
Advance: TypeAlias = Callable[[float], None]  # a callback, which is told what fraction of some work is done

POLL_SECONDS = 0.1  # between two updates of the progress, while the calling thread waits for results
_PATIENCE = 1.0  # seconds before a bar that nobody asked for appears


def _in_notebook() -> bool:
    return hasattr(getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)(), "kernel")


def _bar_class() -> Any:
    """The class of tqdm to draw with: a widget where one can be shown, and otherwise text."""
    if _in_notebook() and importlib.util.find_spec("ipywidgets"):
        return importlib.import_module("tqdm.notebook").tqdm
    return importlib.import_module("tqdm").tqdm


def _someone_watches() -> bool:
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Counts the work that is done, and reports it as the user's `progress` option asks.

    Any thread may call add(amount). Only the thread that made the counter calls `show`.
    """

    def __init__(self, option: ProgressOption, total: float, title: str) -> None:
        if not (option is None or isinstance(option, bool) or callable(option)):
            raise TypeError(f"progress is {option!r}; write True, False, None, or a function of the fraction done")
        self._option = option
        self._total = total
        self._title = title
        self._due = time.monotonic() + (_PATIENCE if option is None else 0)
        self._done = 0.0
        self._news: list[float] = []  # the amounts that were added since the last `show`
        self._bar: Any = None
        self.add = self._news.append

    def part(self, amount: float) -> Advance:
        """A callback for a piece of the work that is worth `amount`. Call it from the counter's own thread."""
        done = 0.0

        def advance(fraction: float) -> None:
            nonlocal done
            self.add(amount * max(0, fraction - done))
            done = max(done, fraction)
            self.show()

        return advance

    def show(self) -> None:
        """Pass the fraction done to the user's function, or to the bar, which is opened once it is due."""
        while self._news:
            self._done += self._news.pop()
        fraction = min(1.0, round(self._done / self._total, 9)) if self._total > 0 else 1.0
        if callable(self._option):
            self._option(fraction)
        elif self._bar is not None:
            self._bar.update(fraction - self._bar.n)
        elif time.monotonic() >= self._due and (self._option or (self._option is None and _someone_watches())):
            tqdm = _bar_class()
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
