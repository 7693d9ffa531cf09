"""Extreme-fibre strains, and the rules by which a contact breaks."""

import math
from typing import NamedTuple

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, contact, section, strand
from mdem_kernels.physics.contact import section_forces
from mdem_kernels.physics.places import Place, history_of
from mdem_kernels.physics.tables import Six, get, get3, is_set, locate_item, whole
from mdem_kernels.physics.vectors import ZERO_SIX, add, times


class Strains(NamedTuple):
    axial: float
    bending: float  # at the extreme fibre


class Break(NamedTuple):
    cause: int  # see `layout.contact`
    side: int


@physics
def end_strains(state: State, place: Place, stress: Six, side: int) -> Strains:
    strands, at = state.strands, place.strand
    strains = times(section_forces(stress, ZERO_SIX, side - 0.5), get3(strands, at, strand.STRAIN_RATE))
    count = whole(strands, at, strand.SECTIONS)
    if count > 0:
        item = whole(state.contacts, history_of(place), contact.FIRST_SECTION) + side * (count - 1)
        reach = 1.0, get(strands, at, strand.REACH_Y), get(strands, at, strand.REACH_Z)
        strains = add(strains, times(get3(state.sections, locate_item(item, section.FIELDS), section.TRIAL), reach))
    axial, about_y, about_z = strains
    if is_set(strands, at, strand.ROUND):
        return Strains(axial, math.sqrt(about_y * about_y + about_z * about_z))
    return Strains(axial, abs(about_y) + abs(about_z))


@physics
def break_by_strain(state: State, place: Place, stress: Six) -> tuple[Break, float]:
    """Any break, and the strain that remains before one."""
    near, far = end_strains(state, place, stress, 0), end_strains(state, place, stress, 1)
    in_bending = get(state.strands, place.strand, strand.FRACTURE_STRAIN) - max(near.bending, far.bending)
    in_tension = get(state.strands, place.strand, strand.TENSILE_STRAIN) - 0.5 * (near.axial + far.axial)
    cause, side = contact.UNBROKEN, 0
    if in_bending <= 0.0:
        cause, side = contact.BY_BENDING, 1 if far.bending > near.bending else 0
    elif in_tension <= 0.0:
        cause, side = contact.BY_TENSION, 1 if far.axial > near.axial else 0
    return Break(cause, side), min(in_bending, in_tension)
