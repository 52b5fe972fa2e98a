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
_SYNC_SECONDS = 5.0
_LONGEST_LIST = 1000  # an array holds more numbers in a quarter of the memory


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
    """What is wrong with a file is for `Checkpoint` to say."""
    with contextlib.suppress(OSError, TypeError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                if file.readline(4096).endswith(b"\n"):
                    second = file.readline(4096)
                    return next(rules for rules in reversed(Rules) if second.startswith(rules.value))
    return Rules.PRESENT


class Checkpoint:
    """The finished blocks of one problem, which the fingerprint identifies."""

    def __init__(self, path: str | os.PathLike[str], fingerprint: str, author: str = "") -> None:
        """`author` describes a user's functions. Records that other functions wrote then fail their check."""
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
        self.jobs = dict(self.earlier_blocks)
        self._reported = not self.results
        if author and self._unused and not self.results:
            warn(
                f"checkpoint {self.path} was written with a function whose code or variables were different, "
                "so this run starts afresh, and adds its own records"
            )

    def report_use(self, used: bool) -> None:
        """Warn if a run's first blocks found no record.

        Runs do their blocks in the same order, so later ones would find none.
        """
        if not used and not self._reported:
            warn(
                f"checkpoint {self.path} has {len(self.results):,} records, but none fits this run, which starts "
                "afresh and adds its own; to use them, run the spinfoam and the options that wrote them"
            )
        self._reported = True

    def _read(self) -> bytes:
        """Load the results. Returns what is still missing of the header."""
        if not self.path.exists():
            return self._header
        with self.path.open("rb") as file:
            first = file.readline(4096).replace(b"\r\n", b"\n")  # as a copy to Windows may have made them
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
        with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
            header = json.loads(first)
            if header["format"] == _FORMAT and header["version"] != _VERSION:
                return f"has format version {header['version']}; open it with a newer spinfoam"
            if header["format"] == _FORMAT:
                return "belongs to another problem; give a new path, or the arguments that it was made with"
        return "is not a spinfoam checkpoint; give a new path"

    def _check(self, body: bytes) -> bytes:
        """The check of a plan differs, so that a release that knows no plans skips the line."""
        return b"%08x" % zlib.crc32(self._salt + body + _PLAN * body.startswith(_PLAN))

    def _append(self, data: bytes) -> None:
        with appending(self.path) as file:
            if file.write(data) != len(data):
                raise OSError("the disk took only part of a write")
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                self._synced = time.monotonic()
                os.fsync(file.fileno())

    def save(self, key: str, values: Numbers) -> None:
        """Safe in any thread. A failed write costs only this record, so the run goes on."""
        self.results[key] = _compact(values)
        body = " ".join([key, *(float(value).hex() for value in values)]).encode()
        bodies = [*(_PLAN + line for line in self.plans.unwritten()), body]
        try:
            self._append(b"".join(b"\n" + one + b" " + self._check(one) for one in bodies))
        except OSError as error:
            if not self._warned:
                self._warned = True
                warn(f"could not write to checkpoint {self.path}: {error}")
