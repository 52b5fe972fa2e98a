"""The names that people give to labels: in a table's header, or as the columns of a data frame."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .pent import COUNTS, PAIRS

WIDTHS = COUNTS | {"v": 5}  # v is for the vertices of a simplex

_LABEL = re.compile(r"[jik](\d*|[pq]\d\d)|v\d")
_PAPER = [f"{c}{e}" for c in (1, 2) for e in range(5)]  # the subscripts of j_{c,e}


class NamingError(ValueError):
    """Names that do not make a set of labels. `column` is the place of the faulty name, or past the last."""

    def __init__(self, column: int, problem: str) -> None:
        super().__init__(problem)
        self.column = column


def plain(name: object) -> str:
    """A name without its punctuation and capitals, so that "J_{1,0}" becomes "j10"."""
    return re.sub(r"[\s_{}^$,.\-\[\]()'\\]", "", str(name)).lower().replace("vertex", "v")


def is_label(name: object, kinds: str = "jik") -> bool:
    """Whether a name looks like that of a label of one of these kinds, as "j3" and "I_0" do."""
    return bool((found := _LABEL.fullmatch(plain(name))) and found[0][0] in kinds)


def _namings(kind: str, count: int) -> list[list[str]]:
    """Each way to name the labels of one kind, in our order."""
    suffixes: list[Sequence[object]] = [range(count), range(1, count + 1)]
    if kind == "j":
        suffixes.append(_PAPER)
        suffixes += [[f"{a + first}{b + first}" for a, b in PAIRS] for first in (1, 0)]
    if kind == "k":
        suffixes.append([side + name for side, name in itertools.product("pq", _PAPER)])
    suffixes.append([""] * count)  # one column for all
    return [[f"{kind}{suffix}" for suffix in naming] for naming in suffixes]


def columns_of(kind: str, header: Sequence[object], count: int | None = None) -> list[int]:
    """The place of each label of one kind among some names. By default there are as many labels as a 4-simplex has."""
    count = count or WIDTHS[kind]
    names = [plain(name) for name in header]
    given = [name for name in names if name[:1] == kind and _LABEL.fullmatch(name)]
    best = max(_namings(kind, count), key=lambda naming: len(set(naming) & set(given)))
    for n, name in enumerate(names):
        if name in given and (name not in best or name in names[:n]):
            problem = "appears twice" if name in names[:n] else "does not fit the other names"
            raise NamingError(n, f"{header[n]!r} {problem}; name the columns {kind}0 to {kind}{count - 1}")
    if missing := [name for name in best if name not in given]:
        raise NamingError(len(names), f"the header has no {', '.join(missing)}; add them")
    return [names.index(name) for name in best]


def _names(value: Any) -> list[Any]:
    """The names of the columns or fields of a mapping, a record, a named tuple or a pandas object; or else none."""
    if isinstance(value, Mapping):
        return list(value)
    if fields := getattr(getattr(value, "dtype", None), "names", None) or getattr(value, "_fields", None):
        return list(fields)
    if hasattr(value, "columns"):
        return list(value.columns)
    return list(value.keys()) if hasattr(value, "iloc") and value.index.dtype.kind not in "iuf" else []


def in_order(value: Any, kind: str, argument: str) -> Any:
    """Spins that carry the names of labels, as a data frame's do, put in our order. Others come back as they are.

    `kind` is the letter of the labels to take, and `argument` names the value in an error's message.
    """
    names = _names(value)
    if not any(map(is_label, names)):
        return value
    try:
        chosen = [names[n] for n in columns_of(kind, names)]
    except NamingError as error:
        raise ValueError(f"{argument} has named columns, but {error}") from None
    columns = [getattr(value, name) if isinstance(value, tuple) else value[name] for name in chosen]
    return np.stack(np.broadcast_arrays(*map(np.asarray, columns)), axis=-1)
