"""A file that changes only by whole commits, so that a kill or a full disk never leaves half a change.

HDF5 writes through this object. New bytes go straight to the end of the file, where nothing yet points to
them. Changes to committed bytes wait in memory. A commit appends them as a journal, applies them, and cuts
the journal off again. A file that ends in a whole journal is read as if it had been applied.
"""

import io
import os
import struct
import zlib
from pathlib import Path
from typing import Any

from mdem.results.locks import claim

MAGIC = b"mdemjrnl"
ENTRY = struct.Struct("<QQ")  # offset, size
TRAILER = struct.Struct("<QI8s")  # size of the journal, its checksum, MAGIC

Change = tuple[int, bytes]


def pending_journal(file: io.FileIO) -> tuple[int, list[Change]]:
    """The size of the file without any journal, and the changes in that."""
    size = file.seek(0, os.SEEK_END)
    if size < TRAILER.size:
        return size, []
    file.seek(size - TRAILER.size)
    length, checksum, magic = TRAILER.unpack(file.read(TRAILER.size))
    if magic != MAGIC or length > size - TRAILER.size:
        return size, []
    start = file.seek(size - TRAILER.size - length)
    journal, changes, at = file.read(length), [], 0
    if zlib.crc32(journal) != checksum:
        return size, []
    while at < length:
        offset, count = ENTRY.unpack_from(journal, at)
        at += ENTRY.size + count
        changes.append((offset, journal[at - count : at]))
    return start, changes


class JournaledFile(io.RawIOBase):
    def __init__(self, path: Path, mode: str) -> None:
        """`mode` is that of a binary file: "x+" to create, "r+" to go on, or "r" to read."""
        super().__init__()
        self.file = io.FileIO(path, mode)
        if mode != "r":
            claim(self.file, path)
        self.refresh()
        self.fault: OSError | None = None
        if mode == "r+" and self.changes:
            self._apply()

    def refresh(self) -> None:
        """See the file as it now is."""
        self.size, self.changes = pending_journal(self.file)
        self.committed, self.position = self.size, 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self.position
        self.file.seek(start)
        count = 0
        while count < len(view) and (more := self.file.readinto(view[count:])):
            count += more
        view[count:] = bytes(len(view) - count)
        for offset, data in self.changes:
            first, last = max(offset, start), min(offset + len(data), start + len(view))
            if first < last:
                view[first - start : last - start] = data[first - offset : last - offset]
        self.position += len(view)
        return len(view)

    def write(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        protected = len(view) if self.fault else min(max(self.committed - self.position, 0), len(view))
        try:
            self.write_unprotected(self.position + protected, view[protected:])
        except OSError:
            # HDF5 cannot recover from a failed write. So it is kept in memory, and `check` reports the fault.
            protected = len(view)
        if protected:
            self.changes = [each for each in self.changes if (each[0], len(each[1])) != (self.position, protected)]
            self.changes.append((self.position, bytes(view[:protected])))
        self.position += len(view)
        self.size = max(self.size, self.position)
        return len(view)

    def write_unprotected(self, offset: int, data: Any) -> None:
        """For bytes that the committed file does not depend on."""
        view = memoryview(data)
        self.file.seek(offset)
        try:
            while len(view):
                view = view[self.file.write(view) :]
        except OSError as error:
            self.fault = error
            raise

    def truncate(self, size: int | None = None) -> int:
        self.size = max(self.size, size or 0)
        return self.size

    def check(self) -> None:
        if self.fault:
            raise self.fault

    def commit(self) -> None:
        self.check()
        try:
            self.file.truncate(self.size)
            os.fsync(self.file.fileno())
            journal = b"".join(ENTRY.pack(offset, len(data)) + data for offset, data in self.changes)
            self.write_unprotected(self.size, journal + TRAILER.pack(len(journal), zlib.crc32(journal), MAGIC))
            os.fsync(self.file.fileno())
            self._apply()
        except OSError as error:
            self.fault = error
            raise

    def _apply(self) -> None:
        for offset, data in self.changes:
            self.write_unprotected(offset, data)
        os.fsync(self.file.fileno())
        self.file.truncate(self.size)
        self.changes, self.committed = [], self.size

    def close(self) -> None:
        if hasattr(self, "file"):
            self.file.close()
        super().close()
