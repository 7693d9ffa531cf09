"""The arithmetic behind a ratio, line by line, as a checker would repeat it."""

from typing import NamedTuple


class Line(NamedTuple):
    """A value is either given, or follows by its formula from the lines above it."""

    symbol: str
    value: float
    meaning: str
    formula: str = ""


Workings = tuple[Line, ...]
