"""The column's web and the beam's, where a joint pulls, presses and shears them (EN 1993-1-8, 6.2.6 and 6.3.2)."""

import math

from mdem.mechanics.joints.components import Component
from mdem.mechanics.joints.sites import Shape, Site
from mdem.model.joints import Joint
from mdem.model.sections import plastic_modulus, section_properties

# Calibrated with the T-stubs. A web ends at GAIN times its strength with fu, at this mean strain.
ONSET, GAIN, LAST_STRAIN = 0.67, 1.1, 0.05
PANEL_STRAIN = 0.15  # in shear, at fu
SHEAR_SLIP = 0.1  # of its depth, at which a plate in shear has reached fu


def shear_area(column: Shape) -> float:
    flanges = 2 * column.width * column.tf
    return section_properties(column.section).A - flanges + (column.tw + 2 * column.r) * column.tf


def straight_depth(column: Shape) -> float:
    return column.depth - 2 * (column.tf + column.r)


def is_stiffened(joint: Joint, flange: str) -> bool:
    """At the beam's "top" or "bottom"."""
    return joint.stiffeners in ("both", flange)


def web_stiffness(column: Shape, width: float) -> float:
    return 0.7 * column.steel.E * width * column.tw / straight_depth(column)


def column_web(site: Site, width: float, *, is_pressed: bool) -> Component:
    """Over an effective width."""
    assert site.column
    column, (modulus, fy, fu) = site.column, site.column.steel
    name, stiffness = f"column web in {'compression' if is_pressed else 'tension'}", web_stiffness(column, width)
    if math.isinf(fy):
        return Component(name, stiffness)
    strength = width * column.tw * fy
    if site.is_one_sided:
        strength /= math.sqrt(1 + 1.3 * (width * column.tw / shear_area(column)) ** 2)
    slenderness = 0.932 * math.sqrt(width * straight_depth(column) * fy / modulus) / column.tw
    if is_pressed and slenderness > 0.72:
        strength *= (slenderness - 0.2) / slenderness**2
    return Component(name, stiffness, strength, ONSET * strength, GAIN * strength * fu / fy, LAST_STRAIN * column.depth)


def panel(site: Site, lever: float) -> list[Component]:
    """Its shear, as a part of the flange's force. There is none between balanced beams, or with a panel zone."""
    if not (site.column and site.is_one_sided) or site.has_panel:
        return []
    (modulus, fy, fu), area, name = site.column.steel, shear_area(site.column), "column web in shear"
    stiffness, strength = 0.38 * modulus * area / lever, 0.9 * area * fy / math.sqrt(3)
    if math.isinf(fy):
        return [Component(name, stiffness)]
    # Four hinges in the column's flanges add to the web's own strength.
    hinges = site.column.width * site.column.tf**2 * fy / lever
    ultimate = GAIN * area * fu / math.sqrt(3) + hinges
    return [Component(name, stiffness, strength, ONSET * strength, ultimate, PANEL_STRAIN * lever)]


def pressed_column(site: Site, spread: float, lever: float, *, stiffened: bool) -> list[Component]:
    """`spread` is the width that bears on its flange."""
    if not site.column or stiffened:
        return panel(site, lever)
    width = spread + 5 * (site.column.tf + site.column.r)
    return [column_web(site, width, is_pressed=True), *panel(site, lever)]


def beam_flange(beam: Shape) -> Component:
    """For the code alone, since the member's own fibres yield."""
    strength = plastic_modulus(beam.section) * beam.steel.fy / (beam.depth - beam.tf)
    return Component("beam flange in compression", code=strength)


def plate_in_shear(name: str, depth: float, net_depth: float, t: float, fy: float, fu: float) -> Component:
    if math.isinf(fy):
        return Component(f"{name} in shear")
    yielding, rupture = depth * t * fy / math.sqrt(3), 0.6 * net_depth * t * fu
    code = min(yielding, net_depth * t * fu / math.sqrt(3) / 1.25)
    return Component(f"{name} in shear", math.inf, code, min(yielding, 0.8 * rupture), rupture, SHEAR_SLIP * depth)


def beam_web_in_shear(beam: Shape, holes: float = 0.0) -> Component:
    return plate_in_shear("beam web", beam.depth, beam.depth - holes, beam.tw, beam.steel.fy, beam.steel.fu)
