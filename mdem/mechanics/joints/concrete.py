"""The concrete under a flange of a column's base (EN 1993-1-8, 6.2.5 and Table 6.11, as recalled)."""

import math

from mdem.mechanics.joints.components import Component
from mdem.model.units import Units

PARTIAL_FACTOR = 1.5
CONFINED = 1.7  # times fc, under a plate on a footing of at least twice its size (AISC 360, J8)
CRUSHING = 0.05  # the settlement at that stress, over the size of the area that bears


def bearing_on_concrete(
    fc: float, t: float, fy: float, flange: tuple[float, float], room: tuple[float, float], units: Units
) -> Component:
    """`flange` is its thickness and width, and `room` how far the plate reaches past it in those directions."""
    design = fc / PARTIAL_FACTOR
    spread = t * math.sqrt(fy / (3 * design))
    area = (flange[0] + spread + min(spread, room[0])) * (flange[1] + 2 * min(spread, room[1]))
    modulus = 22e3 * ((fc / units.megapascal + 8) / 10) ** 0.3 * units.megapascal
    stiffness, code = modulus * math.sqrt(area) / 1.275, design * area
    return Component("concrete in bearing", stiffness, code, code, CONFINED * fc * area, CRUSHING * math.sqrt(area))
