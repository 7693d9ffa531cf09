"""When a section's plates buckle, and over what length.

The strain at the peak of a stub column is the base curve of the continuous strength method (Gardner 2008; for pipes
Buchanan, Gardner and Liew 2016). Its constants are recalled, and were not read in print.
"""

import math

import numpy as np

from mdem.mechanics.laws.hardening import flow_stresses
from mdem.model.materials import Material
from mdem.model.parts import Section

# Buckling coefficients of a long plate that is simply supported along one edge, or along both.
OUTSTAND, INTERNAL = 0.425, 4.0
BENT = 10.0  # of a beam's web at a hinge. It is set against the regressions of Lignos and Krawinkler (2011).
POISSON = 0.3
MOST_DUCTILITY = 200.0  # in yield strains
# Calibrated on columns: see docs/validation.md. The flange and the web of an I shape buckle together.
FLANGE_SHARE, WEB_SHARE = 0.8, 0.5
I_SHAPE_GAIN = 7.5  # on the plastic strain at the peak, since that of one buckle is more than a whole stub's
CAP_POWER, HALVING_STRAIN = 0.1, 0.2


def _plate_slenderness(width: float, t: float, coefficient: float, yield_strain: float) -> float:
    """The root of fy over the critical stress, k pi^2 E (t / b)^2 / (12 (1 - nu^2))."""
    return width / t * math.sqrt(yield_strain * 12 * (1 - POISSON**2) / (coefficient * math.pi**2))


def section_slenderness(section: Section, yield_strain: float, web_coefficient: float) -> float:
    depth, width, r = section.depth or 0.0, section.width or 0.0, section.r or 0.0
    tw, tf = section.tw or section.t or 0.0, section.tf or section.t or 0.0
    if section.shape == "pipe":
        critical = 2 * tw / (section.diameter or 0.0) / math.sqrt(3 * (1 - POISSON**2))
        return math.sqrt(yield_strain / critical)
    if section.shape == "box":
        return _plate_slenderness(max(depth, width) - tw - r / 2, tw, INTERNAL, yield_strain)
    flange = _plate_slenderness(width / (2 if section.shape in ("i", "tee") else 1), tf, OUTSTAND, yield_strain)
    if section.shape in ("tee", "angle"):
        # The legs hold each other for about a thickness and the fillet.
        stem = _plate_slenderness(depth - tf - r, tw, OUTSTAND, yield_strain)
        return max(stem, flange * (1 - (tw + r) / width))
    web = _plate_slenderness(depth - 2 * tf, tw, web_coefficient, yield_strain)
    return math.hypot(FLANGE_SHARE * flange, WEB_SHARE * web)


def peak_strain_ratio(section: Section, yield_strain: float, web_coefficient: float) -> float:
    """The strain at which a stub column peaks, over the yield strain."""
    slenderness = section_slenderness(section, yield_strain, web_coefficient)
    if section.shape == "pipe":
        stocky, power, loss, factor, thin_power = 0.3, 4.5, 0.224, 4.44e-3, 0.342
    else:
        stocky, power, loss, factor, thin_power = 0.68, 3.6, 0.222, 0.25, 1.05
    if slenderness <= stocky:
        gain = I_SHAPE_GAIN if section.shape == "i" else 1.0
        return float(min(1 + gain * max(factor / slenderness**power - 1, 0.0), MOST_DUCTILITY))
    return float((1 - loss / slenderness**thin_power) / slenderness**thin_power)


def can_buckle(section: Section, material: Material) -> bool:
    return material.local_buckling and section.shape != "rectangle"


def first_cap(section: Section, material: Material, web_coefficient: float = BENT) -> float:
    """Over fy. It is such that the falling cap meets the steel's own curve at that peak."""
    if not (material.fy and can_buckle(section, material)):
        return math.inf
    yield_strain = material.fy / material.E
    ratio = peak_strain_ratio(section, yield_strain, web_coefficient)
    if ratio <= 1:
        return ratio
    shortening = (ratio - 1) * yield_strain
    (peak,) = flow_stresses(material, np.array([shortening]))
    return float(peak / material.fy * ratio**CAP_POWER * (1 + shortening / HALVING_STRAIN))


def web_loss(section: Section, material: Material) -> float:
    """The part of the cap that is lost when the web of an I shape or a channel is pressed, and not bent."""
    return 1 - first_cap(section, material, INTERNAL) / first_cap(section, material)


def buckle_length(section: Section, material: Material) -> float:
    """The mean of the section's depth and width. Zero where it cannot buckle."""
    if not can_buckle(section, material):
        return 0.0
    return section.diameter or ((section.depth or 0.0) + (section.width or 0.0)) / 2
