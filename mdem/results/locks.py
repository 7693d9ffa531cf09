"""One writer at a time. A lock belongs to one open file, so it ends with that handle or its process, and no sooner."""

import errno
import os
import struct
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

# Windows bars readers from locked bytes, so the lock lies far beyond any data.
LOCKED_BYTE = 1 << 42

if sys.platform == "win32":
    import msvcrt

    def _lock(handle: int) -> None:
        place = os.lseek(handle, 0, os.SEEK_CUR)
        os.lseek(handle, LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        finally:
            os.lseek(handle, place, os.SEEK_SET)
else:
    import fcntl

    def _lock(handle: int) -> None:
        """Linux's own kind does not shut out other HDF5 readers, which take `flock`."""
        if sys.platform == "linux":
            try:
                fcntl.fcntl(handle, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0))
            except OSError as error:
                if error.errno != errno.EINVAL:
                    raise
            else:
                return
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def claim(file: IO[Any], path: Path) -> None:
    """Or close the file and raise OSError. Some network file systems have no locks, which is no reason to stop."""
    try:
        _lock(file.fileno())
        ours = os.path.samestat(os.fstat(file.fileno()), path.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        ours = False
    except OSError:
        ours = True
    if not ours:
        file.close()
        raise OSError(errno.EBUSY, "another run is writing to it")


def publish(draft: Path, path: Path, *, overwrite: bool) -> None:
    """Give a file its name, unless a run is writing to a file of that name, or has just made one."""
    with ExitStack() as stack:
        if overwrite and path.exists():
            with suppress(PermissionError):
                claim(stack.enter_context(path.open("r+b")), path)
            if sys.platform == "win32":
                stack.close()
        else:
            try:
                os.link(draft, path)
            except OSError:  # not every file system has links
                if path.exists():
                    raise OSError(errno.EEXIST, "another run has just made it") from None
            else:
                return draft.unlink()
        draft.replace(path)
