"""Section properties, from a shape."""

import math
from typing import NamedTuple

from mdem.model.parts import UNSYMMETRIC, Section

# A root fillet of unit radius: its area, its centroid's distance from the corner, and its own inertia.
FILLET_AREA = 1 - math.pi / 4
FILLET_CENTROID = (10 - 3 * math.pi) / (12 - 3 * math.pi)
FILLET_INERTIA = 1 - 5 * math.pi / 16 - FILLET_AREA * FILLET_CENTROID**2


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


class Plate(NamedTuple):
    """A rectangle of a section, from and to along y and z."""

    y: tuple[float, float]
    z: tuple[float, float]

    @property
    def area(self) -> float:
        return (self.y[1] - self.y[0]) * (self.z[1] - self.z[0])


def plates(section: Section) -> list[Plate]:
    """Of an unsymmetric shape, about its centroid. Each root fillet is a square of its own area."""
    depth, width, r = section.depth or 0.0, section.width or 0.0, section.r or 0.0
    tw, tf = section.tw or section.t or 0.0, section.tf or section.t or 0.0
    low, high = (r * (FILLET_CENTROID + sign * math.sqrt(FILLET_AREA) / 2) for sign in (-1, 1))
    beside, above, below = (tw + low, tw + high), (tf + low, tf + high), (depth - tf - high, depth - tf - low)
    if section.shape == "tee":
        found = [Plate((depth - tf, depth), (-width / 2, width / 2)), Plate((0, depth - tf), (-tw / 2, tw / 2))]
        found += [Plate(below, (tw / 2 + low, tw / 2 + high)), Plate(below, (-tw / 2 - high, -tw / 2 - low))]
    else:
        found = [Plate((0, depth), (0, tw)), Plate((0, tf), (tw, width)), Plate(above, beside)]
        found += [Plate((depth - tf, depth), (tw, width)), Plate(below, beside)] * (section.shape == "channel")
    area = sum(each.area for each in found)
    y, z = (sum(each.area * sum(each[axis]) for each in found) / (2 * area) for axis in range(2))
    return [Plate((a - y, b - y), (c - z, d - z)) for (a, b), (c, d) in found if b > a and d > c]


def _second_moments(section: Section) -> tuple[float, float, float]:
    """Iz, Iy and the product."""
    parts = plates(section)
    about = [sum(each.area * (sum(each[at]) ** 2 - math.prod(each[at])) / 3 for each in parts) for at in range(2)]
    return about[0], about[1], sum(each.area * sum(each.y) * sum(each.z) / 4 for each in parts)


def _open_shape(section: Section) -> Properties:
    depth, width, flanges = section.depth or 0.0, section.width or 0.0, 1 + (section.shape == "channel")
    tw, tf, (strong, weak, _) = section.tw or section.t or 0.0, section.tf or section.t or 0.0, _second_moments(section)
    torsion = (flanges * width * tf**3 + (depth - flanges * tf) * tw**3) / 3
    area = sum(each.area for each in plates(section))
    return Properties(area, strong, weak, torsion, depth * tw, 5 / 6 * flanges * width * tf, depth, width)


def principal_properties(section: Section) -> tuple[Properties, float]:
    """Those about the principal axes, and the angle from y towards z by which these are turned."""
    known = section_properties(section)
    if section.shape != "angle":
        return known, 0.0
    strong, weak, product = _second_moments(section)
    product *= math.sqrt(known.Iz * known.Iy / (strong * weak))
    mean, half = (known.Iz + known.Iy) / 2, (known.Iz - known.Iy) / 2
    radius = math.hypot(half, product)
    return known._replace(Iz=mean + radius, Iy=mean - radius), math.atan2(product, half) / 2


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


def rounded_box(depth: float, width: float, t: float, outer: float, inner: float) -> Properties:
    """With these corner radii. The torsion constant is that of EN 10210-2."""
    sharp, radius = _box(depth, width, t), (outer + inner) / 2

    def corners(size: float, r: float) -> float:
        return 4 * (FILLET_INERTIA * r**4 + FILLET_AREA * r**2 * (size / 2 - FILLET_CENTROID * r) ** 2)

    strong, weak = (corners(size - 2 * t, inner) - corners(size, outer) for size in (depth, width))
    around = 2 * (depth + width - 2 * t) - 8 * FILLET_AREA * radius
    enclosed = (depth - t) * (width - t) - 4 * FILLET_AREA * radius**2
    area, torsion = sharp.A - 4 * FILLET_AREA * (outer**2 - inner**2), around * t**3 / 3 + 4 * enclosed**2 * t / around
    return sharp._replace(A=area, Iz=sharp.Iz + strong, Iy=sharp.Iy + weak, J=torsion)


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
        case "box" if section.r:
            derived = rounded_box(depth, width, t, section.r, max(section.r - t, 0.0))
        case "box":
            derived = _box(depth, width, t)
        case "pipe":
            derived = _pipe(section.diameter or 0.0, t)
        case _:
            derived = _open_shape(section) if section.shape in UNSYMMETRIC else Properties(*[0.0] * 8)
    return Properties(*(getattr(section, key) or value for key, value in derived._asdict().items()))
