"""Options that several commands share."""

import argparse
import contextlib
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .._models.riemannian import BC, EPR, FK
from .._running.blocks import digest
from .._running.checkpoint import Checkpoint
from .._running.threads import thread_count

AddParser = Callable[..., argparse.ArgumentParser]

MODELS = {"bc": BC(), "epr": EPR(), "fk": FK()}


def number(text: str) -> Decimal | Fraction:
    """Exactly what was written: 3, 3.000e+00, 0.5 or 1/2."""
    try:
        value = Fraction(text.replace(" ", "")) if "/" in text else Decimal(text)
        float(value)
    except (ArithmeticError, ValueError):
        raise ValueError(f"{text!r} is not a number") from None
    return value


def numbers(words: list[str], flag: str) -> list[Any]:
    """Numbers separated by spaces or commas, and ranges FIRST:LAST[:STEP] that include their end."""
    values: list[Any] = []
    for word in " ".join(words).replace(",", " ").split():
        if found := re.fullmatch(r"(\d{1,5}):(\d{1,5})(?::([1-9]\d*))?", word):
            values += range(int(found[1]), int(found[2]) + 1, int(found[3] or 1))
            continue
        try:
            value = number(word)
        except ValueError as error:
            raise ValueError(f"{flag}: {error}; write numbers such as 3 or 1/2, or a range such as 10:100:10") from None
        values.append(int(word) if word.isdecimal() else value)
    if not values:
        raise ValueError(f"{flag} lists no number; write one, or a range with its first value first")
    return values


def add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, help="default: the cores allowed, or OMP_NUM_THREADS if fewer")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar, even on a terminal")


def add_long_run(parser: argparse.ArgumentParser) -> None:
    add_threads(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    parser.add_argument("--checkpoint", metavar="FILE", help="save finished blocks here, and resume from it")


@contextlib.contextmanager
def long_run(options: argparse.Namespace, problem: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The keyword arguments for every study in one command, which all share its checkpoint."""
    keywords: dict[str, Any] = {"threads": thread_count(options.threads), "progress": False if options.quiet else None}
    with contextlib.ExitStack() as stack:
        if options.scheduler:
            try:
                from distributed import Client
            except ImportError:
                raise ImportError("--scheduler needs Dask; run: pip install 'dask[distributed]'") from None
            keywords["executor"] = stack.enter_context(Client(options.scheduler, set_as_default=False))
        if options.checkpoint:
            keywords["checkpoint"] = Checkpoint(options.checkpoint, digest(*map(str, problem.items())))
        yield keywords
