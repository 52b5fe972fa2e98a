"""The `spinfoam` command."""

import argparse
import contextlib
import os
import sys
import warnings
from collections.abc import Sequence

from .._version import __version__
from . import coherent, operators, reproduce, studies, sums, vertex
from .options import in_full, join_negative_values

_BROKEN_PIPE, _FAILED, _INTERRUPTED = 1, 2, 130  # exit statuses

# The library's messages name Python arguments. On the command line, each of these phrases is replaced by its flag.
_AS_FLAGS = {
    "log=True": "--log",
    "precision=53 for a gmpy2.mpfr": "--precision 53",
    "precision=bits": "--precision BITS",
    "normalized=True": "--normalized",
    "exact=True": "--exact",
    "rtol=": "--rtol ",
    "math.inf": "inf",
    ", or give dimension=3": "",
    "give an executor": "give --scheduler",
    "boundary= one spin for all, or a mapping with each of foam.boundary_faces": "it one, or --boundary J for the rest",
    "among foam.boundary_faces": "on the boundary",
    "among foam.inner_faces": "an inner face",
    "give intertwiners= for every tetrahedron": "give --intertwiners",
    "or contract some of them with intertwiners=": "them with --intertwiners",
}


def _say(text: str) -> None:
    """Print a message on standard error, with flags in the place of Python's arguments."""
    for argument, flag in _AS_FLAGS.items():
        text = text.replace(argument, flag)
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(f"spinfoam: {text}", file=sys.stderr)


def _flush() -> None:
    """Flush standard output.

    If that fails, drop what it holds, or Python would report the failure again as it exits.
    """
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise type(error)(f"standard output cannot be written ({error.strerror})") from None


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, which by default are the process's own. Returns the exit status."""
    parser = argparse.ArgumentParser(prog="spinfoam", description="Spin foam amplitudes, exact and fast.")
    parser.add_argument("--version", action="version", version=f"spinfoam {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (vertex, coherent, sums, operators, studies, reproduce):
        module.add_commands(commands.add_parser)
    words = join_negative_values(sys.argv[1:] if arguments is None else arguments)
    options = parser.parse_args(in_full(words))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # such as an old matplotlib's, which users cannot mend
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            try:
                options.run(options)
            finally:
                _flush()
    except BrokenPipeError:
        return _BROKEN_PIPE
    except (ValueError, TypeError, ArithmeticError, MemoryError, NotImplementedError, OSError, ImportError) as error:
        _say(f"error: {str(error) or type(error).__name__}")
        return _FAILED
    except KeyboardInterrupt:
        _say("interrupted")
        return _INTERRUPTED
    return 0
