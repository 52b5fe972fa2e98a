"""Columns of a table that name an option, and so give it a value for each row."""

import argparse
import copy
from collections.abc import Callable, Sequence
from typing import Any

from .._labels.names import is_label, plain
from .._labels.spins import count, number
from .._running.run import tolerance
from .._running.warning import warn
from .options import shell_sweep

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_ALIASES = {"γ": "gamma", "immirzi": "gamma", "ρ": "rho", "dl": "shells", "δl": "shells", "normalised": "normalized"}
_WHOLE_TABLE = ("model", "exact", "precision", "extrapolate")  # these shape the output, so no row can have its own


def _whole(text: str, name: str) -> int:
    value = float(number(text.replace(",", ".")))
    return count(int(value) if value.is_integer() else text, name, 0)


def _truth(text: str) -> bool:
    if text.lower() not in _TRUTHS:
        raise ValueError(f"normalized is {text!r}; write true or false")
    return _TRUTHS[text.lower()]


# For each option that a column can give, the function that turns a cell into the option's value.
_READERS: dict[str, Callable[[str], Any]] = {
    "gamma": lambda text: text.replace(",", "."),
    "rho": str,
    "shells": lambda text: str(_whole(text, "shells")),
    "gauge": lambda text: "best" if text.lower() == "best" else _whole(text, "gauge"),
    "normalized": _truth,
    "rtol": lambda text: tolerance(float(number(text.replace(",", ".")))),
}
_OF_ALL_MODELS = ("normalized", "rtol")
_OF_SOME_MODELS = {"eprl": ("gamma",), "lorentzian": ("gamma", "rho", "shells", "gauge")}


def _option_of(column: str) -> str:
    return _ALIASES.get(plain(column), plain(column))


def is_option(column: str) -> bool:
    return _option_of(column) in _READERS


class OptionColumns:
    """The columns of an input table that give options. `places` has their places among the columns with no spins."""

    def __init__(self, names: Sequence[str], first_row: Sequence[str], options: argparse.Namespace) -> None:
        """Find the options among `names`, the columns that hold no spins, whose first cells are `first_row`.

        A warning names each column that looks like an option or a label but has no effect.
        """
        self.places: dict[str, int] = {}
        self._count = len(names)
        usable = _OF_ALL_MODELS + _OF_SOME_MODELS.get(options.model, ())
        for n, written in enumerate(names):
            name = _option_of(written)
            if name in self.places:
                raise ValueError(f"two columns give {name}; remove or rename one")
            if name in usable:
                self.places[name] = n
            elif name == "model" and first_row[n].lower() == options.model:
                continue
            elif name in _READERS or name in _WHOLE_TABLE or is_label(name):
                warn(f"the column {written!r} has no effect on {options.model} here, and is only copied")
        self._flags = copy.copy(options)
        if "shells" in self.places and shell_sweep(options):
            self._flags.shells = None

    @property
    def flags(self) -> argparse.Namespace:
        """The options that hold where a cell is empty."""
        return self._flags

    def with_gamma(self) -> "OptionColumns":
        """A copy that reads gamma from a further, last column."""
        more = copy.copy(self)
        more.places = self.places | {"gamma": self._count}
        return more

    def cells(self, row: Sequence[str]) -> tuple[str, ...]:
        """The cells that give options, out of a row's cells that hold no spins."""
        return tuple(row[n].strip("'") for n in self.places.values())

    def options(self, cells: Sequence[str]) -> argparse.Namespace:
        """The options of one row: the flags, overridden by those of its `cells` that are not empty."""
        options = copy.copy(self._flags)
        vars(options).update({name: _READERS[name](cell) for name, cell in zip(self.places, cells) if cell})
        return options
