"""Section properties, from the catalogue or from a shape."""

import csv
import math
import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from mdem.model.parts import Section
from mdem.model.units import METRES

# A root fillet of unit radius: its area, its centroid's distance from the corner, and its own inertia.
FILLET_AREA = 1 - math.pi / 4
FILLET_CENTROID = (10 - 3 * math.pi) / (12 - 3 * math.pi)
FILLET_INERTIA = 1 - 5 * math.pi / 16 - FILLET_AREA * FILLET_CENTROID**2

POWERS = {"depth": 1, "width": 1, "tw": 1, "tf": 1, "r": 1, "A": 2, "Iz": 4, "Iy": 4, "J": 4}


class Properties(NamedTuple):
    """Zero stands for a value that is not known."""

    A: float
    Iz: float
    Iy: float
    J: float
    Asy: float
    Asz: float
    depth: float
    width: float


@cache
def catalogue() -> dict[str, dict[str, str]]:
    text = files("mdem.model").joinpath("data/sections.csv").read_text(encoding="utf-8")
    return {row["name"]: row for row in csv.DictReader(text.splitlines())}


def catalogue_name(name: str) -> str | None:
    """The catalogue's spelling of names such as `ipe 300`, `HE200B` and `W12x26`."""
    plain = re.sub(r"[\s-]", "", name.upper()).replace("\N{MULTIPLICATION SIGN}", "X")
    plain = re.sub(r"^HE(\d+)([AB])$", r"HE\2\1", plain)
    return plain if plain in catalogue() else None


def catalogue_section(name: str, metres: float) -> Section:
    row = catalogue()[name]
    ratio = METRES[row["unit"]] / metres
    values = {key: float(row[key]) * ratio**power for key, power in POWERS.items() if row[key]}
    if "r" not in values:
        # The tables give no radius for W shapes, so take the one that makes up their area.
        plates = 2 * values["width"] * values["tf"] + (values["depth"] - 2 * values["tf"]) * values["tw"]
        values["r"] = math.sqrt(max(values["A"] - plates, 0.0) / (4 * FILLET_AREA))
    return Section.model_validate({"shape": "i", **values})


def _rectangle(depth: float, width: float) -> Properties:
    long, short, area = max(depth, width), min(depth, width), depth * width
    series = sum(math.tanh(n * math.pi * long / (2 * short)) / n**5 for n in range(1, 40, 2))
    torsion = long * short**3 / 3 * (1 - 192 / math.pi**5 * short / long * series)
    shear = 5 / 6 * area
    return Properties(area, area * depth**2 / 12, area * width**2 / 12, torsion, shear, shear, depth, width)


def _i_shape(depth: float, width: float, tw: float, tf: float, r: float) -> Properties:
    web, fillets, own = depth - 2 * tf, 4 * FILLET_AREA * r**2, 4 * FILLET_INERTIA * r**4
    strong = (width * depth**3 - (width - tw) * web**3) / 12 + fillets * (web / 2 - FILLET_CENTROID * r) ** 2
    weak = (2 * tf * width**3 + web * tw**3) / 12 + fillets * (tw / 2 + FILLET_CENTROID * r) ** 2
    # The rolling mills' formula: three plates, and the circle inscribed at each junction.
    circle = ((r + tw / 2) ** 2 + (r + tf) ** 2 - r**2) / (2 * r + tf)
    torsion = 2 / 3 * max(width - 0.63 * tf, 0.37 * width) * tf**3 + web * tw**3 / 3
    torsion += 2 * min(tw / tf, tf / tw) * (0.145 + 0.1 * r / tf) * circle**4
    area = 2 * width * tf + web * tw + fillets
    return Properties(area, strong + own, weak + own, torsion, depth * tw, 5 / 3 * width * tf, depth, width)


def _box(depth: float, width: float, t: float) -> Properties:
    inner_depth, inner_width = depth - 2 * t, width - 2 * t
    return Properties(
        depth * width - inner_depth * inner_width,
        (width * depth**3 - inner_width * inner_depth**3) / 12,
        (depth * width**3 - inner_depth * inner_width**3) / 12,
        2 * t * ((depth - t) * (width - t)) ** 2 / (depth + width - 2 * t),
        2 * depth * t,
        2 * width * t,
        depth,
        width,
    )


def _pipe(diameter: float, t: float) -> Properties:
    hollow = 1 - 2 * t / diameter
    area, inertia = math.pi * diameter**2 / 4 * (1 - hollow**2), math.pi * diameter**4 / 64 * (1 - hollow**4)
    ring = (1 + hollow**2) ** 2
    shear = area * 7.8 * ring / (8.8 * ring + 23.6 * hollow**2)  # Cowper's factor at nu = 0.3
    return Properties(area, inertia, inertia, 2 * inertia, shear, shear, diameter, diameter)


def plastic_modulus(section: Section) -> float:
    """Of an I shape about its strong axis."""
    depth, tf, r = section.depth or 0.0, section.tf or 0.0, section.r or 0.0
    web = depth - 2 * tf
    plates = (section.width or 0.0) * tf * (depth - tf) + (section.tw or 0.0) * web**2 / 4
    return plates + 4 * FILLET_AREA * r**2 * (web / 2 - FILLET_CENTROID * r)


def section_properties(section: Section) -> Properties:
    depth, width, t = section.depth or 0.0, section.width or 0.0, section.t or 0.0
    match section.shape:
        case "rectangle":
            derived = _rectangle(depth, width)
        case "i":
            derived = _i_shape(depth, width, section.tw or 0.0, section.tf or 0.0, section.r or 0.0)
        case "box":
            derived = _box(depth, width, t)
        case "pipe":
            derived = _pipe(section.diameter or 0.0, t)
        case None:
            derived = Properties(*[0.0] * 8)
    return Properties(*(getattr(section, key) or value for key, value in derived._asdict().items()))
