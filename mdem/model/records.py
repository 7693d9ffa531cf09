"""Ground-motion files: those of a known format, and tables. Nothing is guessed."""

import logging
import math
import re
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from mdem.errors import ModelError
from mdem.model.cells import split_heading
from mdem.model.columns import Columns, read_columns
from mdem.model.record_formats import READERS, Record, check_count
from mdem.model.record_headers import (
    NOT_ACCELERATION,
    known_unit,
    not_acceleration,
    refuse_other_quantities,
    stated_count_and_step,
    stated_unit,
    unknown_unit,
)
from mdem.model.text import read_text

OTHER_ENDINGS = (".vt2", ".dt2", ".vel", ".dis", ".dsp", ".disp")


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
    if record.unread:
        logging.getLogger("mdem").warning(
            "%s: its header was passed over, with %r. The numbers were taken as they stand, as acceleration in %s.",
            *(path.name, record.unread[:70], record.unit or unit),
        )
    if record.times:
        return {"points": list(zip(record.times, record.values, strict=True)), "unit": record.unit or unit}
    return {"values": record.values, "dt": record.dt or dt, "unit": record.unit or unit}


@lru_cache(maxsize=8)
def _parse(text: str, column: int | None, path: Path) -> Record:
    """A sweep reads its records again for every run."""
    for name, reader in READERS.items():
        try:
            channels = reader(text.split("\n"), path)
        except ModelError:
            raise
        except (ValueError, IndexError, OverflowError) as error:
            raise ModelError(f"{path}: this {name} file is damaged ({error!s:.80}). Get it again.") from None
        if channels is not None:
            return _channel(channels, column, path)
    if path.suffix.lower() in OTHER_ENDINGS:
        raise not_acceleration(path, path.suffix)
    return _table(read_columns(_with_named_count(text), path), column, path)


def _channel(channels: list[Record], column: int | None, path: Path) -> Record:
    if (column or 1) > len(channels) or (column is None and len(channels) > 1):
        names = ", ".join(f"{at} ({each.channel})" if each.channel else str(at) for at, each in enumerate(channels, 1))
        raise ModelError(f"{path}: its channels are {names}. Say which to read, such as column = 1.")
    return channels[(column or 1) - 1]


def _with_named_count(text: str) -> str:
    """A first line of numbers that gives the count of the rest, with or without a step, becomes a header."""
    found = re.search(
        r"^[ \t]*(?:(\d{1,9})(?:[ \t,;]+(0?\.\d+))?|(0?\.\d+)[ \t,;]+(\d{1,9}))[ \t,;]*$", text[:20_000], re.M
    )
    if not found or re.search(r"^[-+.,;\d\seE]*\d[-+.,;\d\seE]*$", text[: found.start()], re.M):
        return text
    count, step, rest = int(found[1] or found[4]), found[2] or found[3], text[found.end() :]
    rows = [line for line in rest.split("\n") if re.match(r"\s*[-+]?\.?\d", line)]
    following = re.match(r"\s*(\d*\.?\d*)", rows[0]) if rows else None
    # Neither a time nor a sample would start so high above the next row's.
    looks_so = step and count > 10 and following and float(f"0{following[1]}") < count
    if looks_so or (count > 10 and count in (len(rows), sum(len(row.split()) for row in rows))):
        return f"{text[: found.start()]}NPTS = {count}{f', DT = {step}' if step else ''}{rest}"
    return text


def _runs_on(table: Columns) -> bool:
    """Whether samples run on from line to line. Channels side by side are smoother down the lines than along them."""
    if len(table.rows[-1]) < len(table.rows[0]):
        return True
    along = sum(abs(b - a) for a, b in pairwise(value for row in table.rows for value in row))
    down = sum(abs(b - a) for rows in pairwise(table.rows) for a, b in zip(*rows, strict=True))
    return len(table.rows[0]) > 3 and (
        along < 0.8 * down if table.headings else down >= 0.8 * along or len(table.rows) < 5
    )


def _acceleration_column(table: Columns, timed: bool, path: Path) -> int | None:
    """The column of accelerations, or None where samples simply run on from line to line."""
    width = len(table.rows[0])
    named = [
        at
        for at, cell in enumerate(table.headings)
        if re.search("acc", cell, re.I) or known_unit(split_heading(cell)[1])
    ]
    if len(named) == 1 and (timed or width == 1 or not _runs_on(table)):
        return named[0]
    if width == 1 + timed:
        return width - 1
    if not timed and _runs_on(table):
        return None
    if not named:
        refuse_other_quantities("\n".join(table.prose), path)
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


def _unread_line(prose: list[str], *, understood: bool) -> str:
    """One that speaks of scaling, or else the first, if the header did not give both the unit and the step."""
    lines = [line.strip() for line in prose if re.search(r"\w", line) and not re.match(r"NPTS = \d", line)]
    scaling = [
        line for line in lines if re.search(r"scal(?:e|ing)|factor|multipl|divide|gain|x\s*10|offset", line, re.I)
    ]
    return next(iter(scaling + ([] if understood else lines)), "")


def _table(table: Columns, column: int | None, path: Path) -> Record:
    header, times = "\n".join(table.header), _time_column(table, path)
    at = column - 1 if column else _acceleration_column(table, times is not None, path)
    if at is not None and any(len(row) <= at for row in table.rows):
        raise ModelError(f"{path}, line {table.lines[-1]}: there is no column {at + 1}.")
    values = [value for row in table.rows for value in row] if at is None else [row[at] for row in table.rows]
    heading = table.headings[at] if table.headings and at is not None else ""
    written = split_heading(heading)[1]
    if "acc" not in heading.lower() and not known_unit(written):
        if re.search(rf"(?<![a-z])(?:{NOT_ACCELERATION})", heading, re.I):
            raise not_acceleration(path, heading)
        refuse_other_quantities(
            "\n".join(table.prose if len(table.rows[0]) > 2 and at is not None else table.header), path
        )
    if table.headings and re.match("period|freq", table.headings[0], re.I):
        raise not_acceleration(path, table.headings[0])
    count, dt = stated_count_and_step(header)
    if count is not None:
        check_count(values, count, path)
    if written and not known_unit(written):
        raise unknown_unit(path, written)
    unit = known_unit(written) or stated_unit(header)
    unread = _unread_line(table.prose, understood=bool(unit and (dt or times)))
    if times is None or len(times) < 2:
        return Record(values, dt, unit, unread=unread)
    step = times[-1] / (len(times) - 1)
    if step > 0 and all(abs(time - index * step) <= 1e-3 * step for index, time in enumerate(times)):
        return Record(values, float(f"{step:.12g}"), unit, unread=unread)
    return Record(values, None, unit, times, unread=unread)
