"""Extreme-fibre strains, and the rules by which a contact breaks."""

import math

from mdem_kernels.jit import physics
from mdem_kernels.layout import Table, contact, strand
from mdem_kernels.physics.contact import section_forces
from mdem_kernels.physics.tables import Six, Vector, get, get3
from mdem_kernels.physics.vectors import times


@physics
def elastic_strain_bound(stress: Six, strands: Table, at: int, space: bool) -> float:
    """No fibre at either end of an elastic contact is strained more than this."""
    bound = abs(stress[0]) * get(strands, at, strand.STRAIN_RATE)
    bound += (abs(stress[3]) + 0.5 * abs(stress[5])) * get(strands, at, strand.STRAIN_RATE + 2)
    if space:
        bound += (abs(stress[2]) + 0.5 * abs(stress[4])) * get(strands, at, strand.STRAIN_RATE + 1)
    return bound


@physics
def section_strains(stress: Six, plastic: Vector, side: int, strands: Table, at: int) -> tuple[float, float]:
    """The axial strain and the extreme-fibre bending strain at one end."""
    elastic = times(section_forces(stress, side), get3(strands, at, strand.STRAIN_RATE))
    about_y = elastic[1] + plastic[1] * get(strands, at, strand.REACH)
    about_z = elastic[2] + plastic[2] * get(strands, at, strand.REACH + 1)
    if get(strands, at, strand.ROUND) != 0.0:
        return elastic[0] + plastic[0], math.sqrt(about_y * about_y + about_z * about_z)
    return elastic[0] + plastic[0], abs(about_y) + abs(about_z)


@physics
def break_by_strain(stress: Six, first: Vector, second: Vector, strands: Table, at: int) -> tuple[int, int]:
    """The cause and side of a break, given both sections' plastic deformation. The cause is -1 for none."""
    axial_a, bending_a = section_strains(stress, first, 0, strands, at)
    axial_b, bending_b = section_strains(stress, second, 1, strands, at)
    if max(bending_a, bending_b) >= get(strands, at, strand.FRACTURE_STRAIN):
        return contact.BY_BENDING, 1 if bending_b > bending_a else 0
    if 0.5 * (axial_a + axial_b) >= get(strands, at, strand.TENSILE_STRAIN):
        return contact.BY_TENSION, 1 if axial_b > axial_a else 0
    return -1, 0
