"""The horizontal ground motions in some folders and files."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path

from mdem.errors import ModelError, OptionError
from mdem.model.loading import Series
from mdem.model.record_formats import Record
from mdem.model.record_headers import is_vertical
from mdem.model.record_tables import NeedlessColumnError
from mdem.model.records import OTHER_ENDINGS
from mdem.study.earthquakes.spectra import as_series, load_record

NO_RECORDS = (".md", ".pdf", ".png", ".html", ".toml", ".unfinished", ".zip", *OTHER_ENDINGS)
CLEARLY_LIKER = 0.15  # of two names

log = logging.getLogger("mdem")


def record_files(paths: list[Path]) -> list[Path]:
    files = []
    for path in paths:
        found = (
            sorted(each for each in path.iterdir() if each.is_file() and each.name[0] != ".") if path.is_dir() else []
        )
        others = [
            each
            for each in found
            if each.suffix.lower() in NO_RECORDS or each.stem.upper() in ("README", "LICENSE", "THUMBS", "DESKTOP")
        ]
        if others:
            log.warning("%s: these were not read as records: %.200s.", path, ", ".join(each.name for each in others))
        files += [each for each in found if each not in others] if path.is_dir() else [path]
    if not files:
        raise ModelError(f"There are no records in {', '.join(map(str, paths)) or 'the list'}. Add some.")
    if len({each.name for each in files}) < len(files):
        raise ModelError("Two records have the same file name. Rename one.")
    return files


def _read(path: Path, dt: float | None, unit: str | None, column: int | None) -> Record:
    """Each option serves only the files that need it."""
    try:
        for keys in dict.fromkeys([(None, None), (None, unit), (dt, None)]):
            with suppress(ModelError):
                return load_record(path, *keys, column)
        return load_record(path, dt, unit, column)
    except NeedlessColumnError:
        return _read(path, dt, unit, None)


def horizontal_records(
    paths: Iterable[Path], dt: float | None, unit: str | None, column: int | None
) -> dict[Path, Series]:
    """A vertical one is passed over in a folder, and refused where it was asked for."""
    paths, found = list(paths), {}
    for path in record_files(paths):
        record = _read(path, dt, unit, column)
        fault = f"{path} is a vertical motion ({record.channel})"
        if not is_vertical(record.channel):
            found[path] = as_series(record, path)
        elif path in paths:
            advice = "Choose another `column`." if column else "Use one of its horizontal components."
            raise OptionError(f"{fault}, and the frame is shaken sideways.", advice)
        else:
            log.warning("%s, so it was passed over.", fault)
    if not found:
        raise ModelError("All the records are vertical, and the frame is shaken sideways. Add horizontal ones.")
    return found


def in_pairs(records: dict[Path, Series]) -> dict[str, list[Series]]:
    """Two by two in their order. A file whose name is more like another's than its partner's is a sign of a gap."""
    paths = list(records)
    if len(paths) % 2:
        raise ModelError(
            f"Pairs need an even number of horizontal records, and there are {len(paths)}. Add or remove one."
        )
    found = {}
    for first, second in zip(paths[::2], paths[1::2], strict=True):
        shared = {each: SequenceMatcher(None, first.name, each.name).ratio() for each in paths if each != first}
        if shared[second] < max(shared.values()) - CLEARLY_LIKER:
            likelier = max(shared, key=shared.__getitem__)
            log.warning(
                "%s is paired with %s, though its name is more like %s.", first.name, second.name, likelier.name
            )
        found[f"{first.name} + {second.name}"] = [records[first], records[second]]
    return found
