"""The options that several commands share: how to add them to a parser, and how to read their values."""

import argparse
import contextlib
import logging
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .._labels.spins import count, number
from .._lorentzian.shells import LIMIT_RTOL, default_rtol
from .._models.lorentzian import LorentzianEPRL
from .._models.model import Model
from .._models.riemannian import BC, BF, EPR, EPRL, FK
from .._models.three_dimensions import PonzanoRegge, TuraevViro
from .._running.blocks import digest
from .._running.checkpoint import Checkpoint
from .._running.run import DEFAULT_RTOL
from .._running.threads import thread_count

AddParser = Callable[..., argparse.ArgumentParser]

MODELS = {"bc": BC(), "epr": EPR(), "fk": FK()}  # the models of arXiv:0809.3190, which need no parameter
IN_FOUR_DIMENSIONS = *MODELS, "bf", "eprl", "lorentzian"
IN_THREE_DIMENSIONS = "ponzano-regge", "turaev-viro"

_RANGE = re.compile(r"([\d./]{1,8}):([\d./]{1,8})(?::([\d./]{1,8}))?")
_ANGLE = re.compile(r"([-+]?)([\d.]*)\*?(?:pi|π)(?:/([\d.]+))?")
_NEGATIVE = re.compile(r"-(\.?\d|pi|π|inf)", re.IGNORECASE)
# Regina's signature of 63 simplices or more starts with a dash. The only flag that looks like it is -h.
_LONG_SIGNATURE = re.compile(r"-[a-z][A-Za-z0-9+.-]{20,}")
# For each command, the abbreviations that were once unambiguous, and so must keep their meanings.
_ABBREVIATIONS = {
    "vertex": {"--g": "--gamma", "--ga": "--gamma", "--r": "--rtol", "--ex": "--exact"}
    | {"--h": "--help", "--he": "--help", "--n": "--normalized", "--no": "--normalized"},
    "sum": {"--h": "--help", "--he": "--help", "--i": "--intertwiners", "--in": "--intertwiners", "--o": "--output"}
    | {"--ex": "--exact", "--l": "--log", "--le": "--lengths", "--sc": "--scheduler", "--m": "--method"},
    "propagate": {"--g": "--geometry", "--ga": "--gamma", "--r": "--rtol"},
    "graviton": {"--g": "--gamma", "--ga": "--gamma", "--r": "--rtol", "--s": "--scheduler"},
}
_LONGEST_RANGE = 100_000  # values
_CLOSING_SECONDS = 2  # the longest wait for a Dask client to close


@dataclass
class GammaSweep:
    """What the runs for the values of a range of --gamma share."""

    options: argparse.Namespace  # in which --gamma is still the whole range
    stack: contextlib.ExitStack  # closes the cluster's client after the last value
    keywords: dict[str, Any] | None = None  # what `long_run` gave for the first value


def is_given(value: Any) -> bool:
    """Whether an option with this value was on the command line. One that was left out is None or False, but not 0."""
    return value is not None and value is not False


def in_full(arguments: Sequence[str]) -> list[str]:
    """Spells out the abbreviations that newer flags of a command would make ambiguous."""
    flags = _ABBREVIATIONS.get(arguments[0], {}) if arguments else {}
    parts = [word.partition("=") for word in arguments]
    return [flags.get(flag, flag) + sign + value for flag, sign, value in parts]


def join_negative_values(arguments: Sequence[str]) -> list[str]:
    """Rewrite the words that start with a dash but are no flags, since argparse would take them for flags.

    `--phase -1e-3` becomes `--phase=-1e-3`, and a large foam's signature gets a space in front.
    """
    joined: list[str] = []
    for word in arguments:
        if joined and _NEGATIVE.match(word) and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(f" {word}" if _LONG_SIGNATURE.fullmatch(word) else word)
    return joined


def real(text: str) -> float:
    """An argparse type that reads a number, or a multiple of pi."""
    try:
        if found := _ANGLE.fullmatch(text.lower().replace(" ", "")):
            return float(found[1] + (found[2] or "1")) * math.pi / float(found[3] or 1)
        return float(number(text))
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number; write one such as 3, -1e-3, 1/2 or 2pi/3"
        ) from None


def _entry(word: str) -> Any:
    """The number that a word stands for, or the list of numbers if it is a range."""
    if not (found := _RANGE.fullmatch(word)):
        return int(word) if word.isdecimal() else number(word)
    first, last, step = (Fraction(number(part or "1")) for part in found.groups())
    if not step or not 0 <= (last - first) / step < _LONGEST_RANGE:
        raise ValueError(f"the range {word} is empty or too long")
    values = [first + n * step for n in range(1 + (last - first) // step)]
    return [int(value) if value.denominator == 1 else value for value in values]


def entries(words: list[str], flag: str) -> list[Any]:
    """Read the numbers between spaces or commas. A range FIRST:LAST[:STEP], which includes its end, becomes a list."""
    try:
        found = [_entry(word) for word in " ".join(words).replace(",", " ").split()]
    except ValueError as error:
        raise ValueError(f"{flag}: {error}; write numbers such as 3 or 1/2, or a range such as 10:100:10") from None
    if not found:
        raise ValueError(f"{flag} lists no number; write one, or a range")
    return found


def values_of(entry: Any) -> list[Any]:
    """The numbers that one of the `entries` stands for: those of its range, or just itself."""
    return entry if isinstance(entry, list) else [entry]


def numbers(words: list[str], flag: str) -> list[Any]:
    """All the numbers that some words give, with their ranges written out."""
    return [value for entry in entries(words, flag) for value in values_of(entry)]


def gauge(text: str) -> int | str:
    """An argparse type that reads the number of a tetrahedron, or "best"."""
    return "best" if text.lower() == "best" else int(text)


def add_model(parser: argparse.ArgumentParser, names: Sequence[str] = IN_FOUR_DIMENSIONS) -> None:
    parser.add_argument("model", type=str.lower, choices=names)
    parser.add_argument("--gamma", help="the Immirzi parameter of eprl or lorentzian, such as 1/3, or a range")
    group = parser.add_argument_group("for lorentzian")
    group.add_argument("--shells", metavar="N", help="the largest l - j (default: the limit of many)")
    group.add_argument("--rho", choices=["j+1", "j"], help="rho / gamma on a face of spin j (default: j+1)")
    text = "the gauge-fixed tetrahedron, or best (default: 0 with --shells, and else best)"
    group.add_argument("--gauge", type=gauge, metavar="E", help=text)


def add_root(parser: argparse.ArgumentParser, *other_flags: str) -> None:
    text = "put the model at the root of unity q = exp(i pi / R)"
    parser.add_argument("--root", *other_flags, type=int, metavar="R", help=text)


def add_header(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether a first row of numbers is the table's header"
    )


def add_extrapolate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--extrapolate", action="store_true", help="give the limit from just --shells, and its error")


def read_model(options: argparse.Namespace) -> Model:
    """The model that the options name. An option that this model does not take raises ValueError."""
    if (options.model in ("eprl", "lorentzian")) != (options.gamma is not None):
        raise ValueError("eprl needs --gamma, such as --gamma 1/3; so does lorentzian, and no other model takes it")
    r = getattr(options, "root", None)
    if options.model != "bc" and (options.model == "turaev-viro") != (r is not None):
        raise ValueError("turaev-viro needs --root, such as --root 5; bc may have it, and no other model takes it")
    if options.model == "lorentzian":
        return LorentzianEPRL(options.gamma, options.rho or "j+1")
    for name in ("shells", "rho", "gauge", "extrapolate"):
        if is_given(getattr(options, name, None)):
            raise ValueError(f"--{name} is for lorentzian only; leave it out")
    if r is not None:
        return BC(r) if options.model == "bc" else TuraevViro(r)
    if options.model == "eprl":
        return EPRL(options.gamma)
    return {**MODELS, "bf": BF(), "ponzano-regge": PonzanoRegge()}[options.model]


def gamma_sweep(options: argparse.Namespace) -> list[str]:
    """The values in a range of --gamma, each written as --gamma takes it. A single value gives an empty list."""
    if ":" not in (options.gamma or ""):
        return []
    gammas = map(Fraction, numbers([options.gamma], "--gamma"))
    return [f"{float(gamma):.15g}" if Fraction(f"{float(gamma):.15g}") == gamma else str(gamma) for gamma in gammas]


def with_gamma(options: argparse.Namespace, gamma: str) -> argparse.Namespace:
    return argparse.Namespace(**vars(options) | {"gamma": gamma})


def model_parameters(options: argparse.Namespace) -> dict[str, Any]:
    """The model's options that were given, for the head of a file."""
    names = "model", "gamma", "root", "rho", "shells", "gauge", "extrapolate"
    given = {name: getattr(options, name, None) for name in names}
    return {name: value for name, value in given.items() if is_given(value)}


def shell_sweep(options: argparse.Namespace) -> list[int]:
    """The numbers of shells that each get a row, if --shells is a range or a list. Otherwise the list is empty."""
    if options.shells is None:
        return []
    counts = [count(value, "--shells", 0) for value in numbers([options.shells], "--shells")]
    return counts if counts[1:] or ":" in options.shells else []


def shell_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords for shells and the gauge in a call of the Lorentzian model. Other models get an empty dict."""
    if options.model != "lorentzian":
        return {}
    if options.shells is None:
        return {"gauge": options.gauge}
    keywords: dict[str, Any] = {"shells": max(numbers([options.shells], "--shells")), "gauge": options.gauge or 0}
    if shell_sweep(options):
        keywords["partial"] = True
    if getattr(options, "extrapolate", False):
        if shell_sweep(options):
            raise ValueError("--extrapolate needs one number of --shells; write the largest")
        keywords["extrapolate"] = True
    return keywords


def add_rtol(parser: argparse.ArgumentParser, default: float = DEFAULT_RTOL) -> None:
    parser.add_argument("--rtol", type=real, default=default, help="relative tolerance (default: %(default)s)")


def add_model_rtol(parser: argparse.ArgumentParser, remark: str = "") -> None:
    """Add --rtol to a command that takes the Lorentzian model, whose limit has another default. `rtol_of` reads it."""
    text = f"relative tolerance (default: {DEFAULT_RTOL}, or {LIMIT_RTOL} for lorentzian with no --shells{remark})"
    parser.add_argument("--rtol", type=real, help=text)


def rtol_of(options: argparse.Namespace) -> float:
    """The value of --rtol, or the default for the chosen model and shells."""
    return default_rtol(options.rtol, options.model == "lorentzian" and options.shells is None)


def add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, help="default: the cores allowed, or OMP_NUM_THREADS if fewer")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar, even on a terminal")


def add_long_run(parser: argparse.ArgumentParser) -> None:
    add_threads(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    parser.add_argument("--checkpoint", metavar="FILE", help="save finished blocks here, and resume from it")


@contextlib.contextmanager
def _client(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at an address. Logging is off while it is open."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask; run: pip install 'dask[distributed]'") from None
    logging.disable(logging.CRITICAL)  # Dask logs a traceback for each failure that we report in one line
    try:
        try:
            client = Client(address, set_as_default=False)
        except (OSError, ValueError):
            raise ConnectionError(
                f"--scheduler {address} does not answer; check the address, and that it runs"
            ) from None
        try:
            yield client
        finally:
            with contextlib.suppress(OSError, TimeoutError):
                client.close(timeout=_CLOSING_SECONDS)
    finally:
        logging.disable(logging.NOTSET)


@contextlib.contextmanager
def long_run(options: argparse.Namespace, problem: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Give the keywords for threads, progress, the cluster and the checkpoint, which all calls of a command share.

    The items of `problem`, in their order, make the fingerprint by which a checkpoint knows its command. In a sweep
    over --gamma, the first value opens the cluster and the checkpoint for all.
    """
    if (sweep := getattr(options, "sweep", None)) is not None:
        if not sweep.keywords:
            whole_problem = problem | {"gamma": sweep.options.gamma}
            sweep.keywords = sweep.stack.enter_context(long_run(sweep.options, whole_problem))
        yield sweep.keywords
        return
    keywords: dict[str, Any] = {"threads": thread_count(options.threads), "progress": False if options.quiet else None}
    with contextlib.ExitStack() as stack:
        if options.scheduler:
            keywords["executor"] = stack.enter_context(_client(options.scheduler))
        if options.checkpoint:
            keywords["checkpoint"] = Checkpoint(options.checkpoint, digest(*map(str, problem.items())))
        yield keywords
