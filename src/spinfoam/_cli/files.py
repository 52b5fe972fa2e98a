"""The destinations of output: a file that is replaced whole, or a stream."""

import contextlib
import errno
import io
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

_TEXT: dict[str, Any] = {"encoding": "utf-8", "errors": "surrogateescape", "newline": ""}
_MOST_LINKS = 40  # symbolic links that are followed in a row, as on Linux
_LONGEST_STEM = 100  # characters of a target's name that go into a name made from it, which must not get too long
_STANDARD_OUTPUT = 1  # its file descriptor
_WRITING_ERRORS = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EBADF


def standard_output() -> TextIO:
    """Standard output, set to write UTF-8. If it is closed, this raises OSError."""
    if sys.stdout is None or sys.stdout.closed:
        raise OSError("standard output is closed; open it, or write to a file with --output")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    return sys.stdout


def _descriptor(path: Path) -> int | None:
    """The file descriptor that a path such as /dev/stderr or /dev/fd/3 stands for; None for any other path."""
    for _ in range(_MOST_LINKS):
        if found := re.fullmatch(r"/(?:dev|proc/\d+)/fd/(\d+)", os.path.join(os.path.realpath(path.parent), path.name)):
            return int(found[1])
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return None


def _draft_of(target: Path) -> Path:
    """A new hidden name beside a target, under which it is written until it is complete."""
    return target.with_name(f".{target.name[:_LONGEST_STEM]}.{os.urandom(4).hex()}.part")


def check_destination(path: str, flag: str) -> None:
    """Refuse a destination that cannot be written, before any work is done."""
    if path == "-":
        standard_output()
        return
    try:
        target = Path(os.path.realpath(path))
        if (descriptor := _descriptor(Path(path))) is not None:
            os.write(descriptor, b"")
        elif target.is_dir():
            raise ValueError(f"{flag} {path} is a folder; name a file")
        elif not target.parent.is_dir():
            raise ValueError(f"{flag} {path} is in no folder that exists; name a file")
        elif target.is_symlink() or (target.exists() and not os.access(target, os.W_OK)):
            raise PermissionError
        elif target.is_file() or not target.exists():
            (draft := _draft_of(target)).touch(exist_ok=False)
            draft.unlink()
    except OSError as error:
        reason = f" ({error.strerror})" if error.strerror else ""
        raise ValueError(f"{flag} {path} cannot be written{reason}; choose another place") from None


@contextlib.contextmanager
def replacing(path: str | Path | None) -> Iterator[TextIO]:
    """A stream that takes the place of a file only once it is complete. None and "-" are standard output."""
    try:
        with _opened(path) as stream:
            yield stream
            stream.flush()
    except OSError as error:
        if error.errno not in _WRITING_ERRORS:
            raise
        raise OSError(f"{path or 'standard output'} cannot be written ({error.strerror})") from None


@contextlib.contextmanager
def _opened(path: str | Path | None) -> Iterator[TextIO]:
    """The stream behind `replacing`. A regular file is written as a draft and then moved; any other, directly."""
    descriptor = _STANDARD_OUTPUT if path is None or str(path) == "-" else _descriptor(Path(path))
    if path is None or descriptor == _STANDARD_OUTPUT:
        yield standard_output()
    elif descriptor is not None or (Path(path).exists() and not Path(path).is_file()):  # a pipe or a device
        with open(path if descriptor is None else os.dup(descriptor), "w", **_TEXT) as stream:
            yield stream
    else:
        target = Path(os.path.realpath(path))
        draft = _draft_of(target)
        try:
            with draft.open("x", **_TEXT) as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            _move(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def _move(draft: Path, target: Path) -> None:
    """Put a finished draft in the place of its target, with the target's permissions.

    Windows cannot replace a file that another program has open. The draft is then kept beside it, under a new name.
    """
    try:
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        spare = draft.rename(target.with_stem(f"{target.stem[:_LONGEST_STEM]}-{os.urandom(2).hex()}"))
        raise OSError(
            f"{target} cannot be replaced ({error.strerror}), so the result is in {spare}; "
            "close any program that has the first one open"
        ) from None


def each_of(*deliveries: Callable[[], object]) -> None:
    """Try every way of giving a result, so that one that fails does not lose it. Then raise the first failure."""
    failures = []
    for deliver in deliveries:
        try:
            deliver()
        except (OSError, ValueError) as failure:
            failures.append(failure)
    if failures:
        raise failures[0]
