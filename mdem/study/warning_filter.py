"""Keeping repeated warnings out of a study's log."""

from collections.abc import Iterator
from contextlib import contextmanager
from logging import ERROR, LogRecord, getLogger


@contextmanager
def without_warnings() -> Iterator[None]:
    """Results keep their warnings. A study of many runs would otherwise repeat each one many times."""

    def keep(record: LogRecord) -> bool:
        return record.levelno >= ERROR or str(record.msg).startswith("Compiling")

    getLogger("mdem").addFilter(keep)
    try:
        yield
    finally:
        getLogger("mdem").removeFilter(keep)
