"""Appending to a file that others append to as well, which neither Windows nor NFS does safely by itself."""

import contextlib
import errno
import sys
import threading
import time
from collections.abc import Callable, Iterator
from io import FileIO
from pathlib import Path

from .warning import warn

_PATIENCE = 10.0  # seconds, after which a lock is taken to be that of a stopped process
_PAUSE = 0.002  # seconds between two tries
_FAR_BYTE = 2**31 - 2  # the byte to lock on Windows, which keeps readers out of locked bytes
_HELD = errno.EACCES, errno.EAGAIN  # the errors which say that someone else holds the lock

_among_threads = threading.Lock()
_stuck: set[Path] = set()  # files whose lock is not waited for, until it is next found free

if sys.platform == "win32":
    import msvcrt

    def _lock(file: FileIO) -> Callable[[], None]:
        def switch(mode: int) -> None:
            file.seek(_FAR_BYTE)
            msvcrt.locking(file.fileno(), mode, 1)

        switch(msvcrt.LK_NBLCK)
        return lambda: switch(msvcrt.LK_UNLCK)

else:
    import fcntl

    def _lock(file: FileIO) -> Callable[[], None]:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return lambda: fcntl.flock(file, fcntl.LOCK_UN)


def _lock_if_possible(file: FileIO, path: Path) -> Callable[[], None]:
    """Lock a file, and return the function that releases it.

    The file stays unlocked if its file system has no locks, or if another program holds the lock for too long.
    """
    deadline = time.monotonic() + (0 if path in _stuck else _PATIENCE)
    while True:
        try:
            release = _lock(file)
        except OSError as error:
            if error.errno not in _HELD:
                return lambda: None
        else:
            _stuck.discard(path)
            return release
        if time.monotonic() >= deadline:
            break
        time.sleep(_PAUSE)
    if path not in _stuck:
        _stuck.add(path)
        warn(f"another program has kept {path} locked for {_PATIENCE:g} s; writing goes on without waiting for it")
    return lambda: None


@contextlib.contextmanager
def appending(path: Path) -> Iterator[FileIO]:
    """The file, open for unbuffered appending, and locked against other threads and processes."""
    with _among_threads, path.open("ab", buffering=0) as file:
        release = _lock_if_possible(file, path)
        try:
            yield file
        finally:
            release()
