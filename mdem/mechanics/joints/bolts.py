"""Bolts in tension and in shear, and the plies that they bear on. The code's rules are those of EN 1993-1-8."""

import math
from typing import NamedTuple

from mdem.errors import ModelError
from mdem.mechanics.joints.components import Component
from mdem.mechanics.joints.sites import Site, Steel
from mdem.model.drawings import Bolts

PARTIAL_FACTOR = 1.25  # on bolts, and on the tensile strength of plates
GRADES_MPA = {"A307": 414.0, "A325": 827.0, "A490": 1034.0}
# What bolts reach, over their grade's least strength. The end-plate database takes 940 MPa for 8.8, and 1,100 for 10.9.
OVERSTRENGTH = 1.13
STRESS_AREA = 0.78  # of the shank's
SHEAR_RATIO = 0.6
LESS_DUCTILE = "4.8", "5.8", "6.8", "10.9", "12.9", "A490"  # for which the code takes 0.5
# The stretch to failure, in diameters: in tension, calibrated on end plates; in shear, recalled from lap tests.
TENSILE_DUCTILITY, SHEAR_DUCTILITY = 0.16, 0.25
# A hole grows by this part of the width that bears. It follows the curve of Rex and Easterling (2003), as recalled.
BEARING_DUCTILITY = 0.3
CLEARANCE_MM, FRICTION, SNUG_PRELOAD = 2.0, 0.3, 0.2
# What a bolt that is pulled to its strength keeps in shear: 1 - 1 / 1.4.
SHEAR_BESIDE_TENSION = 0.286


class Bolt(NamedTuple):
    diameter: float
    area: float
    nominal: float  # tensile strength
    fu: float  # as expected
    preload: float
    design_shear_ratio: float
    millimetre: float

    @property
    def hole(self) -> float:
        return self.diameter + CLEARANCE_MM * self.millimetre

    @property
    def design_tension(self) -> float:
        return 0.9 * self.nominal * self.area / PARTIAL_FACTOR

    @property
    def tension(self) -> float:
        return self.fu * self.area

    def length(self, grip: float) -> float:
        """That stretches: with two washers, and half of the head and the nut."""
        return grip + 1.09 * self.diameter


def bolt_of(bolts: Bolts, site: Site) -> Bolt:
    least = 0.0
    if bolts.grade:
        least = (GRADES_MPA.get(bolts.grade) or 100 * math.floor(float(bolts.grade))) * site.units.megapascal
    area, fu = bolts.area or STRESS_AREA * math.pi * bolts.diameter**2 / 4, bolts.fu or OVERSTRENGTH * least
    if not 4 <= bolts.diameter / site.units.millimetre <= 150:
        raise ModelError(f"its bolts are {bolts.diameter / site.units.millimetre:.3g} mm thick. Check the unit.")
    if not 100 <= fu / site.units.megapascal <= 3000:
        raise ModelError(f"its bolts' fu is {fu / site.units.megapascal:.3g} MPa. Check the unit.")
    if bolts.preload > fu * area:
        raise ModelError("its bolts' preload is more than their strength. It is a force; check its unit.")
    preload = bolts.preload or SNUG_PRELOAD * fu * area
    shear_ratio = 0.5 if bolts.grade in LESS_DUCTILE else SHEAR_RATIO
    return Bolt(bolts.diameter, area, least or fu, fu, preload, shear_ratio, site.units.millimetre)


def row_depths(bolts: Bolts, site: Site) -> list[float]:
    """Below the top of the beam, from the top down."""
    middle = (bolts.count - 1) / 2
    return sorted(bolts.rows) or [site.beam.depth / 2 + bolts.spacing * (row - middle) for row in range(bolts.count)]


def pair_in_tension(bolt: Bolt, length: float, modulus: float, *, is_pried: bool = True) -> Component:
    """k = 1.6 As / Lb allows for prying."""
    stiffness, strength = (1.6 if is_pried else 2.0) * modulus * bolt.area / length, 2 * bolt.tension
    ductility = TENSILE_DUCTILITY * bolt.diameter
    return Component("bolts in tension", stiffness, 2 * bolt.design_tension, 0.75 * strength, strength, ductility)


def in_shear(bolt: Bolt, planes: int = 1) -> Component:
    """Through its threads."""
    stiffness, strength = bolt.diameter**2 * bolt.nominal / bolt.millimetre, SHEAR_RATIO * bolt.tension
    code = bolt.design_shear_ratio * bolt.nominal * bolt.area
    ductility = SHEAR_DUCTILITY * bolt.diameter
    return Component("bolts in shear", stiffness, code / PARTIAL_FACTOR, 0.6 * strength, strength, ductility).times(
        planes
    )


def slip(bolt: Bolt, planes: int = 1) -> Component:
    """Through the clearance of its holes."""
    force, clearance = FRICTION * bolt.preload * planes, CLEARANCE_MM * bolt.millimetre
    return Component("slip", onset=force, ultimate=1.2 * force, ductility=clearance, power=1.0, is_slip=True)


def bearing(bolt: Bolt, ply: str, t: float, steel: Steel, edge: float, *, towards_edge: bool = True) -> Component:
    """`edge` runs from the bolt's centre. The expected strength is min(1.5 Lc, 3 d) t fu, as in NIST TN 1749."""
    d, name = bolt.diameter, f"{ply} in bearing"
    if edge <= 0.6 * bolt.hole:
        raise ModelError(f"a hole in the {ply} reaches its edge. Raise edge.")
    if math.isinf(steel.fu):
        return Component(name)
    stiffness = 24 * min(0.25 * edge / d + 0.5, 1.25) * min(1.5 * t / (16 * bolt.millimetre), 2.5) * d * steel.fu
    end_factor = min(edge / (3 * bolt.hole), 1.0) if towards_edge else 1.0
    width = min(1.5 * (edge - bolt.hole / 2), 3 * d) if towards_edge else 3 * d
    code, strength = 2.5 * end_factor * steel.fu * d * t / PARTIAL_FACTOR, width * t * steel.fu
    return Component(name, stiffness, code, 0.3 * strength, strength, BEARING_DUCTILITY * width, 4.0)
