"""The sections that a member can name with no definition."""

import csv
import math
import re
from functools import cache
from importlib.resources import files

from mdem.model.parts import Section
from mdem.model.sections import FILLET_AREA, rounded_box
from mdem.model.units import METRES

POWERS = dict.fromkeys(("depth", "width", "tw", "tf", "t", "diameter", "r"), 1) | {"A": 2, "Iz": 4, "Iy": 4, "J": 4}
SIZE = r"(\d{1,4}(?:\.\d{1,2})?)"
HOLLOW = re.compile(rf"(?:CHS{SIZE}|[SR]HS{SIZE}X{SIZE})X{SIZE}")
# The corner radii of hot-finished hollow sections in EN 10210-2, over the wall's thickness.
OUTER_RADIUS, INNER_RADIUS = 1.5, 1.0


@cache
def catalogue() -> dict[str, dict[str, str]]:
    text = files("mdem.model").joinpath("data/sections.csv").read_text(encoding="utf-8")
    return {row["name"]: row for row in csv.DictReader(text.splitlines())}


def _with_decimals(name: str) -> str:
    """So that 3/8, .375 and 0.3750 are one size."""

    def decimal(found: re.Match[str]) -> str:
        return f"{int(found[1] or 0) + int(found[2]) / max(int(found[3]), 1):g}"

    name = re.sub(r"(?:(\d{1,4})-)?(\d{1,4})/(\d{1,4})", decimal, name).replace("-", "")
    return re.sub(r"\d{0,6}\.\d{1,6}", lambda found: f"{float(found[0]):g}", name)


@cache
def _by_decimals() -> dict[str, str]:
    return {_with_decimals(name): name for name in catalogue()}


def catalogue_name(name: str) -> str | None:
    """The catalogue's spelling of names such as `ipe 300`, `HE200B`, `W12x26` and `SHS 100x5`."""
    plain = _with_decimals(re.sub(r"\s", "", name.upper()).replace("\N{MULTIPLICATION SIGN}", "X"))
    plain = re.sub(r"^HE(\d+)([ABM])$", r"HE\2\1", plain)
    plain = re.sub(rf"^SHS{SIZE}X{SIZE}$", r"SHS\1X\1X\2", plain)
    if hollow := HOLLOW.fullmatch(plain):
        *sides, t = (float(each) for each in hollow.groups() if each)
        return plain if 0 < 4 * t <= min(sides) else None
    return _by_decimals().get(plain)


def _hollow_section(name: str, millimetre: float) -> Section:
    *sides, t = (float(each) * millimetre for each in re.findall(SIZE, name))
    if len(sides) == 1:
        return Section(shape="pipe", diameter=sides[0], t=t)
    known = rounded_box(sides[0], sides[1], t, OUTER_RADIUS * t, INNER_RADIUS * t)
    given = {"A": known.A, "Iz": known.Iz, "Iy": known.Iy, "J": known.J}
    return Section(shape="box", depth=sides[0], width=sides[1], t=t, r=OUTER_RADIUS * t, **given)


def catalogue_section(name: str, metres: float) -> Section:
    if name not in catalogue():
        return _hollow_section(name, METRES["mm"] / metres)
    row = catalogue()[name]
    ratio = METRES[row["unit"]] / metres
    values = {key: float(row[key]) * ratio**power for key, power in POWERS.items() if row[key]}
    if row["shape"] == "i" and "r" not in values:
        # The tables give no radius for W shapes, so take the one that makes up their area.
        plates = 2 * values["width"] * values["tf"] + (values["depth"] - 2 * values["tf"]) * values["tw"]
        values["r"] = math.sqrt(max(values["A"] - plates, 0.0) / (4 * FILLET_AREA))
    return Section.model_validate({"shape": row["shape"], **values})
