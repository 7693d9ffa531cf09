"""The one place where a user's file becomes text."""

import codecs
import logging
import re
from pathlib import Path

from mdem.errors import ModelError
from mdem.model.limits import FILE_BYTES

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
OTHER_KINDS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x89HDF": "a results file",
    b"\x1f\x8b": "compressed",
}


def read_text(path: Path) -> str:
    """A file's text with plain line ends, in whatever common encoding it was saved."""
    try:
        if not path.is_file():
            raise ModelError(f"{path}: there is no such file. Check its name and folder.")
        if path.stat().st_size > FILE_BYTES:
            raise ModelError(f"{path}: the file is over the limit of {FILE_BYTES // 10**6} MB.")
        raw = path.read_bytes()
    except OSError as error:
        raise ModelError(f"{path}: the file cannot be read: {error.strerror}.") from None
    for magic, kind in OTHER_KINDS.items():
        if raw.startswith(magic):
            raise ModelError(f"{path}: this is {kind}, not text. Save it as a text file.")
    text = _decode(raw, path).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ModelError(f"{path}: this is not a text file, or it is damaged. Save it again as UTF-8.")
    return re.sub(r"\r+\n|\r", "\n", text)


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) // 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    try:
        if encoding is None:
            text = raw.decode("cp1252")
            logging.getLogger("mdem").warning(
                "%s, line %d: this is not UTF-8, so it was read as Windows-1252. "
                "If names look wrong, save it as UTF-8.",
                path.name,
                line,
            )
            return text
    except UnicodeDecodeError:
        pass
    raise ModelError(f"{path}, line {line}: the text's encoding cannot be told. Save the file as UTF-8.")
