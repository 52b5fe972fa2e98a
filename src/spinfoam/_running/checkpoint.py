"""Checkpoint files, whose format is described in docs/reference/checkpoints.md.

The file is only ever appended to, one self-checking line at a time. So a torn write spoils one
line, and several runs can share a path.
"""

import contextlib
import enum
import json
import os
import time
import zlib
from pathlib import Path

import numpy as np

from .blocks import Label, Numbers
from .locks import appending
from .plans import PlanBook
from .warning import warn

_FORMAT = "spinfoam checkpoint"
_VERSION = 1
_PLAN = b"plan "  # begins the line of a plan
_SYNC_SECONDS = 5.0  # the least time between two flushes to the disk
_LONGEST_LIST = 1000  # a longer result is kept as an array, which takes a quarter of the memory
_LONGEST_HEADER_LINE = 4096  # bytes that are read at most, since the file may be of some other kind


def _compact(values: Numbers) -> Numbers:
    return np.asarray(values) if len(values) > _LONGEST_LIST else list(values)


def _job_and_label(key: str) -> tuple[str, Label]:
    job, label = key.split(":")
    return job, tuple(map(int, label.split(",")))


class Rules(enum.Enum):
    """The arithmetic by which a file's keys were made. Its second line says which."""

    C_LIBRARY = b""  # exponentials came from the C library
    LAPACK = b"portable"  # exponentials are rounded correctly, but a geometry's normals came from LAPACK
    PRESENT = b"portable normals"


def rules_of(path: str | os.PathLike[str]) -> Rules:
    """The rules of the checkpoint at a path.

    A file that is missing or unreadable gets the present rules. It is for `Checkpoint` to say what is wrong with it.
    """
    with contextlib.suppress(OSError, TypeError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                if file.readline(_LONGEST_HEADER_LINE).endswith(b"\n"):
                    second = file.readline(_LONGEST_HEADER_LINE)
                    return next(rules for rules in reversed(Rules) if second.startswith(rules.value))
    return Rules.PRESENT


class Checkpoint:
    """The finished blocks of one problem, which the fingerprint identifies."""

    def __init__(self, path: str | os.PathLike[str], fingerprint: str, author: str = "") -> None:
        """Open the file, or begin it.

        `author` is a hash of the user's functions, if the problem has any. It enters the check of each record, so the
        records that other functions wrote are not used.
        """
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint is {path!r}; give the path of a file")
        self.path = Path(path)
        self._salt = (fingerprint + author).encode()
        self._unused = 0  # records that failed their check
        self._header = json.dumps({"format": _FORMAT, "version": _VERSION, "fingerprint": fingerprint}).encode() + b"\n"
        self._synced = time.monotonic()
        self._warned = False
        self.results: dict[str, Numbers] = {}
        self.plans = PlanBook()
        if self.path.exists() and not self.path.is_file():
            raise ValueError(f"checkpoint {self.path} is not a regular file; give the path of a file")
        if not self.path.parent.is_dir():
            raise ValueError(f"checkpoint {self.path} is in a folder that does not exist; create it first")
        if missing := self._read():
            self._append(missing + Rules.PRESENT.value)
            self._read()  # another run may have been first
        self.earlier_blocks = list(map(_job_and_label, self.results))  # in the order of the file
        self.jobs = dict(self.earlier_blocks)  # for each job, the label of one finished block
        self._reported = not self.results
        if author and self._unused and not self.results:
            warn(
                f"checkpoint {self.path} was written with a function whose code or variables were different, "
                "so this run starts afresh, and adds its own records"
            )

    def report_use(self, used: bool) -> None:
        """Warn if the file has records, but the run's first list of blocks `used` none of them.

        Only the first call counts. Runs do their blocks in the same order, so later lists would find none either.
        """
        if not used and not self._reported:
            warn(
                f"checkpoint {self.path} has {len(self.results):,} records, but none fits this run, which starts "
                "afresh and adds its own; to use them, run the spinfoam and the options that wrote them"
            )
        self._reported = True

    def _read(self) -> bytes:
        """Load the file's results and plans. Returns the part of the header that the file still lacks."""
        if not self.path.exists():
            return self._header
        with self.path.open("rb") as file:
            # A copy to Windows may have changed the ends of the lines.
            first = file.readline(_LONGEST_HEADER_LINE).replace(b"\r\n", b"\n")
            if first != self._header:
                if self._header.startswith(first):
                    return self._header[len(first) :]
                raise ValueError(f"checkpoint {self.path} {self._objection(first)}")
            for line in file:
                body, _, check = line.rstrip(b"\r\n").rpartition(b" ")
                if check != self._check(body):
                    self._unused += b":" in body
                elif body.startswith(_PLAN):
                    self.plans.read(body.removeprefix(_PLAN))
                else:
                    key, *values = body.decode().split(" ")
                    self.results[key] = _compact([float.fromhex(value) for value in values])
        return b""

    @staticmethod
    def _objection(first: bytes) -> str:
        """The reason why a file with this first line cannot be used, as the end of an error's message."""
        with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
            header = json.loads(first)
            if header["format"] == _FORMAT and header["version"] != _VERSION:
                return f"has format version {header['version']}; open it with a newer spinfoam"
            if header["format"] == _FORMAT:
                return "belongs to another problem; give a new path, or the arguments that it was made with"
        return "is not a spinfoam checkpoint; give a new path"

    def _check(self, body: bytes) -> bytes:
        """The checksum of a line. That of a plan covers a suffix, so a release that knows no plans skips the line."""
        return b"%08x" % zlib.crc32(self._salt + body + _PLAN * body.startswith(_PLAN))

    def _append(self, data: bytes) -> None:
        with appending(self.path) as file:
            if file.write(data) != len(data):
                raise OSError("the disk took only part of a write")
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                self._synced = time.monotonic()
                os.fsync(file.fileno())

    def save(self, key: str, values: Numbers) -> None:
        """Append a block's result, after any plans that are not yet written.

        Any thread may call this. A failed write costs only this record, so the run goes on with a warning.
        """
        self.results[key] = _compact(values)
        body = " ".join([key, *(float(value).hex() for value in values)]).encode()
        bodies = [*(_PLAN + line for line in self.plans.unwritten()), body]
        try:
            self._append(b"".join(b"\n" + one + b" " + self._check(one) for one in bodies))
        except OSError as error:
            if not self._warned:
                self._warned = True
                warn(f"could not write to checkpoint {self.path}: {error}")
