"""Yielding of a contact, through fibre sections along it.

The elastic part stays the exact beam. The sections feel the true forces, so a hinge forms at the right load on any
mesh, and a Lobatto rule sums their plastic deformations. A long contact has more sections than a short one.
"""

import math
from typing import NamedTuple

import numpy as np

from mdem_kernels.jit import ALWAYS, NEVER, physics
from mdem_kernels.layout import State, Table, contact, fibre, section, strand
from mdem_kernels.physics.contact import loaded_stress, section_forces
from mdem_kernels.physics.places import Place, history_of
from mdem_kernels.physics.steel import plastic_flow
from mdem_kernels.physics.tables import Six, Vector, entry, get, get3, locate_item, put, put3, select, whole
from mdem_kernels.physics.vectors import (
    ZERO,
    ZERO_SIX,
    add,
    add_scaled,
    add_six,
    cross,
    dot,
    scale,
    subtract,
    times,
)


class Sweep(NamedTuple):
    """What a pass over a section's fibres finds."""

    plastic: Vector  # strain and curvatures
    margin: float  # the least strain left before a fibre yields, or any negative one
    flowing: Vector  # the stiffness of the fibres that flow: the diagonal,
    coupling: Vector  # and the terms (1, 2), (0, 2) and (0, 1)


@physics
def sections_of(state: State, place: Place) -> range:
    first = whole(state.contacts, history_of(place), contact.FIRST_SECTION)
    return range(first, first + whole(state.strands, place.strand, strand.SECTIONS))


@physics
def section_offset(sections: Table, at: int, plastic: Vector) -> Six:
    """What a section's plastic deformation adds to the contact's elastic deformation."""
    stretch, bend_y, bend_z = scale(plastic, -get(sections, at, section.WEIGHT))
    position = get(sections, at, section.POSITION)
    return Six(stretch, 0.0, bend_y, bend_z, position * bend_y, position * bend_z)


@physics
def fibre_strain_bound(deformation: Vector, strands: Table, at: int) -> float:
    strain, about_y, about_z = deformation
    bending = abs(about_y) * get(strands, at, strand.REACH_Y) + abs(about_z) * get(strands, at, strand.REACH_Z)
    return abs(strain) + bending


@physics
def sweep_fibres(state: State, at: int, strand_at: int, total: Vector, commit: bool, space: bool) -> Sweep:
    """The state of a section's fibres at a total deformation, reached straight from their committed state."""
    strands, fibres, strains = state.strands, state.fibres, state.plastic_strains
    yield_strain, hardening = get(strands, strand_at, strand.YIELD_STRAIN), get(strands, strand_at, strand.HARDENING)
    first, first_strain = whole(strands, strand_at, strand.FIRST_FIBRE), whole(state.sections, at, section.FIRST_STRAIN)
    # A least float does not vectorise, but its bits do, and they have the order of positive floats.
    relief, flowing, coupling, least = ZERO, ZERO, ZERO, np.float64(yield_strain).view(np.int64)
    for each in range(whole(strands, strand_at, strand.FIBRES)):
        y, z = entry(fibres, first + each + fibre.Y), entry(fibres, first + each + fibre.Z) if space else 0.0
        lever, stiffness = (1.0, z, -y), entry(fibres, first + each + fibre.STIFFNESS)
        strain = dot(lever, total) + entry(fibres, first + each + fibre.RESIDUAL_STRAIN)
        flow, margin = plastic_flow(strain, entry(strains, first_strain + each), yield_strain, hardening)
        if commit:
            put(strains, first_strain + each, 0, flow)
        relief = add_scaled(relief, lever, stiffness * flow)
        lost = scale(lever, select(margin < 0.0, stiffness, 0.0))
        flowing, coupling = add(flowing, times(lost, lever)), add(coupling, (lost[2] * z, lost[2], lost[1]))
        least = min(least, np.float64(margin).view(np.int64))
    plastic = times(relief, get3(strands, strand_at, strand.COMPLIANCE))
    return Sweep(plastic, np.int64(least).view(np.float64), flowing, coupling)


@physics
def total_deformation(state: State, at: int, strand_at: int, stress: Six, loads: Six) -> Vector:
    forces = section_forces(stress, loads, get(state.sections, at, section.POSITION))
    elastic = times(forces, get3(state.strands, strand_at, strand.COMPLIANCE))
    return add(get3(state.sections, at, section.TRIAL), elastic)


@physics
def margin_left(state: State, at: int, strand_at: int, total: Vector) -> float:
    """While this is positive, the section is sure to be elastic about its committed state."""
    moved = subtract(total, get3(state.sections, at, section.CHECKED))
    return get(state.sections, at, section.MARGIN) - fibre_strain_bound(moved, state.strands, strand_at)


@physics
def note_sweep(sections: Table, at: int, total: Vector, sweep: Sweep) -> None:
    put3(sections, at, section.CHECKED, total)
    put(sections, at, section.MARGIN, sweep.margin)


@physics
def newton_flow(state: State, at: int, strand_at: int, sweep: Sweep, residual: Vector, trust: float) -> Vector:
    """The plastic deformation that removes a residual, given that it also relieves the contact.

    That relief keeps the matrix regular, so perfect plasticity is no harder than any other case.
    """
    strands, square = state.strands, get(state.sections, at, section.POSITION) ** 2
    restraint = (
        get(strands, strand_at, strand.AXIAL),
        get(strands, strand_at, strand.BEND_Y) + square * get(strands, strand_at, strand.SWAY_Y),
        get(strands, strand_at, strand.BEND_Z) + square * get(strands, strand_at, strand.SWAY_Z),
    )
    compliance = get3(strands, strand_at, strand.COMPLIANCE)
    kept = add_scaled((1.0, 1.0, 1.0), times(compliance, restraint), -get(state.sections, at, section.WEIGHT))
    kept = scale(kept, -trust / (1.0 + get(strands, strand_at, strand.HARDENING)))
    (aa, yy, zz), (yz, az, ay) = sweep.flowing, sweep.coupling
    first = add_scaled((1.0, 0.0, 0.0), times(compliance, (aa, ay, az)), kept[0])
    second = add_scaled((0.0, 1.0, 0.0), times(compliance, (ay, yy, yz)), kept[1])
    third = add_scaled((0.0, 0.0, 1.0), times(compliance, (az, yz, zz)), kept[2])
    across = cross(second, third)
    minors = dot(residual, across), dot(residual, cross(third, first)), dot(residual, cross(first, second))
    return scale(minors, 1.0 / dot(first, across))


@physics
def relax_sections(state: State, place: Place, own: Six, loads: Six, trust: float, space: bool) -> tuple[Six, float]:
    """Balance each section in turn with the contact. Returns its own deformation, and the worst residual strain.

    `trust` scales Newton's correction. At a half or less the passes cannot cycle.
    """
    sections, strands, worst = state.sections, state.strands, 0.0
    stress = loaded_stress(own, loads, strands, place.strand, space)
    for item in sections_of(state, place):
        at = locate_item(item, section.FIELDS)
        trial, total = get3(sections, at, section.TRIAL), total_deformation(state, at, place.strand, stress, loads)
        residual = change = subtract(get3(sections, at, section.COMMITTED), trial)
        if margin_left(state, at, place.strand, total) <= 0.0:
            sweep = sweep_fibres(state, at, place.strand, total, NEVER, space)
            note_sweep(sections, at, total, sweep)
            if sweep.margin < 0.0:
                residual = subtract(sweep.plastic, trial)
                change = newton_flow(state, at, place.strand, sweep, residual, trust)
        size = fibre_strain_bound(residual, strands, place.strand)
        if size != 0.0:
            put3(sections, at, section.TRIAL, add(trial, change))
            own, worst = add_six(own, section_offset(sections, at, change)), max(worst, size)
            stress = loaded_stress(own, loads, strands, place.strand, space)
    return own, worst


@physics
def close_sections(
    state: State, place: Place, stress: Six, loads: Six, commit: bool, space: bool
) -> tuple[Six, Six, float]:
    """The sections' plastic offset, the part of it that this last pass adds, and their least margin.

    With `commit`, the fibres' flow becomes history.
    """
    sections, offset, correction, least = state.sections, ZERO_SIX, ZERO_SIX, math.inf
    for item in sections_of(state, place):
        at = locate_item(item, section.FIELDS)
        trial, total = get3(sections, at, section.TRIAL), total_deformation(state, at, place.strand, stress, loads)
        margin = margin_left(state, at, place.strand, total)
        if commit and margin <= 0.0:
            sweep = sweep_fibres(state, at, place.strand, total, ALWAYS, space)
            note_sweep(sections, at, total, sweep)
            put3(sections, at, section.TRIAL, sweep.plastic)
            put3(sections, at, section.COMMITTED, sweep.plastic)
            correction = add_six(correction, section_offset(sections, at, subtract(sweep.plastic, trial)))
            trial, margin = sweep.plastic, sweep.margin
        offset, least = add_six(offset, section_offset(sections, at, trial)), min(least, margin)
    return offset, correction, least
