"""The `spinfoam` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from .._version import __version__
from . import reproduce, studies, vertex

# The library's messages name Python arguments.
_AS_FLAGS = {
    "log=True": "--log",
    "precision=53 for a gmpy2.mpfr": "--precision 53",
    "precision=bits": "--precision BITS",
    "normalized=True": "--normalized",
    "exact=True": "--exact",
    "math.inf": "inf",
}


def _say(kind: str, message: object) -> None:
    text = str(message) or type(message).__name__
    for argument, flag in _AS_FLAGS.items():
        text = text.replace(argument, flag)
    print(f"spinfoam: {kind}: {text}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="spinfoam", description="Riemannian spin foam amplitudes, exact and fast.")
    parser.add_argument("--version", action="version", version=f"spinfoam {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (vertex, studies, reproduce):
        module.add_commands(commands.add_parser)
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            options.run(options)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, TypeError, ArithmeticError, MemoryError, NotImplementedError, OSError, ImportError) as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt:
        print("spinfoam: interrupted", file=sys.stderr)
        return 130
    return 0
