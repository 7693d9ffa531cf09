"""Ground-motion files: PEER AT2, USGS SMC, CSV and bare columns. Nothing is guessed."""

import math
import re
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from mdem.errors import ModelError
from mdem.model.cells import split_heading
from mdem.model.columns import Columns, read_block, read_columns, split_spaced
from mdem.model.text import read_text

REAL = r"(\d*[.,]?\d+(?:[eE][-+]?\d+)?)"
PER_SECOND_SQUARED = r"\s*/\s*s(?:ec)?\s*(?:\^?2|\*\*2|²|/\s*s(?:ec)?)"
UNIT_PATTERNS = {
    "cm/s2": rf"cm{PER_SECOND_SQUARED}|gals?",
    "m/s2": rf"m{PER_SECOND_SQUARED}",
    "in/s2": rf"in(?:ch)?{PER_SECOND_SQUARED}",
    "g": r"g(?:'?s)?",
}


class Record(NamedTuple):
    values: list[float]
    dt: float | None = None
    unit: str | None = None
    times: list[float] | None = None


def read_record(path: Path, dt: float | None, unit: str | None, column: int | None) -> dict[str, Any]:
    """The keys of a record series. `dt` and `unit` are those that the model gives."""
    record = _parse(read_text(path), column, path)
    if len(record.values) < 2:
        raise ModelError(f"{path}: a record needs at least two samples.")
    if record.unit and unit and record.unit != unit.casefold():
        raise ModelError(f"{path}: the file is in {record.unit}, but the series says {unit}. Remove unit.")
    if dt and (record.times or (record.dt and not math.isclose(record.dt, dt, rel_tol=1e-6))):
        raise ModelError(f"{path}: the file has its own times, which differ from dt = {dt:g}. Remove dt.")
    missing = [] if record.dt or record.times or dt else ["dt (the seconds between samples)"]
    missing += [] if record.unit or unit else ["unit (g, m/s2, cm/s2 or in/s2)"]
    if missing:
        raise ModelError(f"{path}: the file does not give {' or '.join(missing)}. Add that to the series.")
    if record.times:
        return {"points": list(zip(record.times, record.values, strict=True)), "unit": record.unit or unit}
    return {"values": record.values, "dt": record.dt or dt, "unit": record.unit or unit}


@lru_cache(maxsize=8)
def _parse(text: str, column: int | None, path: Path) -> Record:
    """A sweep reads its records again for every run."""
    lines = text.split("\n")
    counted = next((at for at, line in enumerate(lines[:200]) if re.search(r"\bNPTS\b", line, re.I)), None)
    if re.match(r"\s*\d\s+[A-Za-z]", text) and len(lines) > 27 and len(lines[11].split()) == 8:
        return _smc(lines, path)
    if counted is not None and re.search(r"\bDT\b", lines[counted], re.I) and "PEER" in lines[0].upper():
        return _peer(lines, counted, path)
    return _table(read_columns(text, path), column, path)


def _check_count(values: list[float], count: int, path: Path) -> None:
    if len(values) != count:
        raise ModelError(f"{path}: the header says {count} samples, but there are {len(values)}. Get the file again.")


def _unit(text: str) -> str | None:
    return next((unit for unit, form in UNIT_PATTERNS.items() if re.fullmatch(form, text.strip(), re.I)), None)


def _stated_unit(header: str) -> str | None:
    """A unit that the prose gives for the data. One that follows a number, as in 'peak 0.3 g', is not that."""
    forms = "|".join(UNIT_PATTERNS.values())
    match = re.search(
        rf"(?:\bunits?\s*(?:of|in|are|[:=])?|\baccel\w*\s*(?:in\b|[\[(]))\s*({forms})(?![\w/])", header, re.I
    )
    return _unit(match[1]) if match else None


def _stated_count_and_step(header: str) -> tuple[int | None, float | None]:
    numbers_first = re.search(rf"(\d{{1,9}})\s+{REAL}\s+NPTS\s*,?\s*DT", header, re.I)
    if numbers_first:
        return int(numbers_first[1]), float(numbers_first[2].replace(",", "."))
    count = re.search(r"\bNPTS\s*[=:]\s*(\d{1,9})", header, re.I)
    step = re.search(rf"\b(?:DT|time step)\s*[=:]\s*{REAL}\s*(ms)?", header, re.I)
    seconds = float(step[1].replace(",", ".")) * (1e-3 if step[2] else 1.0) if step else None
    return int(count[1]) if count else None, seconds


def _peer(lines: list[str], counted: int, path: Path) -> Record:
    header = "\n".join(lines[: counted + 1])
    if re.search(r"^\s*(VELOCITY|DISPLACEMENT) TIME", header, re.I | re.M):
        raise ModelError(f"{path}: this is not an acceleration record. Use the AT2 file.")
    count, dt = _stated_count_and_step(header)
    if count is None or not dt:
        raise ModelError(f"{path}, line {counted + 1}: NPTS and DT cannot be read. Get the file again.")
    _, rows, _ = read_block(split_spaced("\n".join(lines[counted + 1 :]), counted + 2), " ", path)
    values = [value for row in rows for value in row]
    _check_count(values, count, path)
    return Record(values, dt, _stated_unit(header))


def _smc(lines: list[str], path: Path) -> Record:
    """Eleven lines of text, 48 whole numbers, 50 reals, comments, then fields of ten characters."""
    if "ACCELEROGRAM" not in lines[0].upper():
        raise ModelError(f"{path}: this SMC file holds {lines[0].strip()!r:.40}. Use the accelerogram.")
    body = [line for line in lines[11:] if line.strip()]
    try:
        wholes = [int(cell) for line in body[:6] for cell in line.split()]
        comments, count, rate = wholes[15], wholes[16], float(body[6].split()[1])
        samples = [cells for _, cells in split_spaced("\n".join(body[16 + max(comments, 0) :]))]
        while samples and not re.match(r"[-+.\d]", samples[-1][0]):
            samples.pop()
        values = [float(cell) for cells in samples for cell in cells]
    except (ValueError, IndexError) as error:
        raise ModelError(f"{path}: this SMC file is damaged ({error}). Get it again.") from None
    if not 0 < rate < 1e30:
        raise ModelError(f"{path}: this SMC file is unevenly sampled. Use the corrected accelerogram.")
    _check_count(values, count, path)
    return Record(values, 1 / rate, "cm/s2")


def _acceleration_column(table: Columns, timed: bool, path: Path) -> int | None:
    """The column of accelerations, or None where samples simply run on from line to line."""
    width = len(table.rows[0])
    named = [
        at for at, cell in enumerate(table.headings) if re.search("acc", cell, re.I) or _unit(split_heading(cell)[1])
    ]
    if len(named) == 1:
        return named[0]
    if width == 1 + timed:
        if table.headings and re.match("vel|disp", table.headings[-1], re.I):
            raise ModelError(f"{path}: {table.headings[-1]!r} is not an acceleration.")
        return width - 1
    if not timed and not named and (width > 3 or len(table.rows[-1]) < width):
        return None
    raise ModelError(f"{path}: there are {width} columns. Say which is the acceleration, such as column = 2.")


def _time_column(table: Columns, path: Path) -> list[float] | None:
    names = [split_heading(cell) for cell in table.headings]
    at = next((at for at, (name, _) in enumerate(names) if re.fullmatch(r"t|time.*|t_m?s", name, re.I)), None)
    if len(table.rows[0]) == 1 or len(table.rows[-1]) <= (at or 0):
        return None
    times = [row[at or 0] for row in table.rows]
    falls = [line for (a, b), line in zip(pairwise(times), table.lines[1:], strict=True) if b <= a]
    if at is None and (len(falls) > 0.1 * len(times) or times[0] < 0):
        return None
    if falls:
        raise ModelError(f"{path}, line {falls[0]}: the time does not rise. Correct it.")
    if at is None and times[:3] in ([0, 1, 2], [1, 2, 3]):
        raise ModelError(f"{path}: the first column could be times or a count. Head it 'time', or remove it.")
    unit = names[at][1].casefold() or names[at][0].casefold().partition("_")[2] if at is not None else ""
    if unit not in ("", "s", "sec", "secs", "seconds", "ms"):
        raise ModelError(f"{path}: the time is in {unit!r}. Convert it to seconds.")
    return [time / 1000 for time in times] if unit == "ms" else times


def _table(table: Columns, column: int | None, path: Path) -> Record:
    header, times = "\n".join(table.header), _time_column(table, path)
    at = column - 1 if column else _acceleration_column(table, times is not None, path)
    if at is not None and any(len(row) <= at for row in table.rows):
        raise ModelError(f"{path}, line {table.lines[-1]}: there is no column {at + 1}.")
    values = [value for row in table.rows for value in row] if at is None else [row[at] for row in table.rows]
    count, dt = _stated_count_and_step(header)
    if count is not None:
        _check_count(values, count, path)
    written = split_heading(table.headings[at])[1] if table.headings and at is not None else ""
    if written and not _unit(written):
        raise ModelError(f"{path}: the unit {written!r} is not g, m/s2, cm/s2 or in/s2. Convert the file.")
    unit = _unit(written) or _stated_unit(header)
    if times is None or len(times) < 2:
        return Record(values, dt, unit)
    step = times[-1] / (len(times) - 1)
    if step > 0 and all(abs(time - index * step) <= 1e-3 * step for index, time in enumerate(times)):
        return Record(values, float(f"{step:.12g}"), unit)
    return Record(values, None, unit, times)
