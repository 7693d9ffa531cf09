"""What the prose at the top of a ground-motion file says of its samples."""

import re
from pathlib import Path

from mdem.errors import ModelError

REAL = r"(\d*[.,]?\d+(?:[eE][-+]?\d+)?)"
PER_SECOND_SQUARED = r"\s*/\s*s(?:ec)?\s*(?:\^?2|\*\*2|²|/\s*s(?:ec)?)"
UNIT_PATTERNS = {
    "cm/s2": rf"cm{PER_SECOND_SQUARED}|gals?",
    "m/s2": rf"m{PER_SECOND_SQUARED}",
    "in/s2": rf"in(?:ch)?{PER_SECOND_SQUARED}",
    "g": r"g(?:'?s)?",
}
NOT_ACCELERATION = r"veloc\w*|vel\b|displ\w*|disp\b|spectr\w*|counts\b"
# Such a line tells of one value, or of the site, and not of the samples.
ASIDE = r"\b(?:peak|max\w*|min\w*|initial|pg[avd]|wave|shear|vs\w*|sensitivity|filter\w*|corner)\b"
UNIT_LEAD = r"\bunits?\s*(?:of|in|are|[:=])\s*"
OTHER_UNITS = r"(?:[cm]?m|in(?:ch(?:es)?)?|ft|feet)(?:\s*/\s*s\w*\S*)?|m?g\s*/\s*\d+|mg|%\s*g|kine|counts"


def known_unit(text: str) -> str | None:
    return next((unit for unit, form in UNIT_PATTERNS.items() if re.fullmatch(form, text.strip(), re.I)), None)


def stated_unit(header: str) -> str | None:
    """A unit that the prose gives for the data. One that follows a number, as in 'peak 0.3 g', is not that."""
    forms = "|".join(UNIT_PATTERNS.values())
    match = re.search(
        rf"(?:\bunits?\s*(?:of|in|are|[:=])?|\baccel\w*\s*(?:in\b|[\[(]))\s*({forms})(?![\w/])", header, re.I
    )
    return known_unit(match[1]) if match else None


def stated_count_and_step(header: str) -> tuple[int | None, float | None]:
    numbers_first = re.search(rf"(\d{{1,9}})\s+{REAL}\s+NPTS\s*,?\s*DT", header, re.I)
    if numbers_first:
        return int(numbers_first[1]), float(numbers_first[2].replace(",", "."))
    count = re.search(r"\bNPTS\s*[=:]\s*(\d{1,9})", header, re.I)
    step = re.search(rf"\b(?:DT|time step)\s*[=:]\s*{REAL}\s*(ms)?", header, re.I)
    seconds = float(step[1].replace(",", ".")) * (1e-3 if step[2] else 1.0) if step else None
    return int(count[1]) if count else None, seconds


def not_acceleration(path: Path, what: str) -> ModelError:
    return ModelError(f"{path}: it says {what.strip()!r:.70}, which is not an acceleration. Use the acceleration file.")


def refuse_other_quantities(header: str, path: Path) -> None:
    """The first quantity that a header names is that of its samples."""
    for line in header.split("\n"):
        named = re.search(rf"(?<![a-z])(?:(acc)|{NOT_ACCELERATION})", line, re.I)
        if named and not re.search(ASIDE, line[: named.end()] if named[1] else re.split(r"[.;]\s", line)[0], re.I):
            if named[1]:
                break
            raise not_acceleration(path, line)
    other = re.search(rf"(?:{UNIT_LEAD}|\baccel\w*\s*(?:in\b|[\[(])\s*)({OTHER_UNITS})(?![\w/^])", header, re.I)
    if other and not stated_unit(header):
        raise unknown_unit(path, other[1])


def unknown_unit(path: Path, unit: str) -> ModelError:
    return ModelError(
        f"{path}: its unit {unit!r:.30} is not an acceleration in g, m/s2, cm/s2 or in/s2. Convert the file."
    )
