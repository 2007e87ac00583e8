"""A lock between processes that the system releases when its holder ends, however it ends."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from locmodel.progress import listener

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _take(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for the lock file, making its folder if need be, and remove it afterwards."""
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            if _holds(file.fileno(), path):
                try:
                    yield
                finally:
                    with suppress(OSError):  # Windows keeps a file that is open, and that does no harm.
                        path.unlink()
                return
        listener().stage(f"Waiting for another run that is writing to {path.parent}")
        time.sleep(0.05)


def _holds(descriptor: int, path: Path) -> bool:
    try:
        _take(descriptor)
        # The last holder may have removed the file after it was opened here.
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError as error:
        # Anything else is a file system without locks, where going on is better than never writing.
        return error.errno not in (errno.EAGAIN, errno.EACCES, errno.EDEADLK, errno.ENOENT)
