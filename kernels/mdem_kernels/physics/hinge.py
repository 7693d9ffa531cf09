"""Yielding of a contact, through fibre sections at its two ends and its middle.

The elastic part stays the exact beam. The sections feel the true forces, so a hinge forms at the right load on
any mesh, and Simpson's rule sums their plastic deformations.
"""

import numpy as np

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, hinge, strand
from mdem_kernels.physics.contact import section_forces
from mdem_kernels.physics.steel import plastic_flow
from mdem_kernels.physics.tables import Six, Vector, entry, get, get3, put, put3, put_if, whole
from mdem_kernels.physics.vectors import add, add_scaled, subtract, times


@physics
def hinge_offset(plastic: Vector, point: int, length: float) -> Six:
    """What a section's plastic deformation takes from the contact's elastic deformation."""
    weight = -length * (4.0 if point == 1 else 1.0) / 6.0
    sway = 0.5 * (point - 1) * weight
    return (
        weight * plastic[0],
        0.0,
        weight * plastic[1],
        weight * plastic[2],
        sway * plastic[1],
        sway * plastic[2],
    )


@physics
def hinge_forces(stress: Six, loads: Six, point: int) -> Vector:
    """At the middle, a load's fixed-end moment of wl^2/12 is outweighed by its free moment of wl^2/8."""
    if point == 1:
        return stress[0], stress[2] - 1.5 * loads[2], stress[3] - 1.5 * loads[3]
    return section_forces(stress, point // 2)


@physics
def fibre_strain_bound(deformation: Vector, strands: Table, at: int) -> float:
    bending = abs(deformation[1]) * get(strands, at, strand.REACH)
    return abs(deformation[0]) + bending + abs(deformation[2]) * get(strands, at, strand.REACH + 1)


@physics
def sweep_fibres(state: State, strand_at: int, first_strain: int, total: Vector, commit: bool) -> tuple[Vector, float]:
    """The section's plastic deformation at a total deformation, and its least margin to yield, or any negative one."""
    strands, fibres, strains = state.strands, state.fibres, state.plastic_strains
    yield_strain = get(strands, strand_at, strand.YIELD_STRAIN)
    hardening = get(strands, strand_at, strand.HARDENING)
    first = whole(strands, strand_at, strand.FIRST_FIBRE)
    # A least float does not vectorise, but its bits do, and they have the order of positive floats.
    plastic, least = (0.0, 0.0, 0.0), np.float64(yield_strain).view(np.int64)
    for fibre in range(whole(strands, strand_at, strand.FIBRES)):
        at = first + fibre
        strain = total[0] + entry(fibres, at + hinge.Z) * total[1] - entry(fibres, at + hinge.Y) * total[2]
        strain += entry(fibres, at + hinge.RESIDUAL_STRAIN)
        flow, margin = plastic_flow(strain, entry(strains, first_strain + fibre), yield_strain, hardening)
        put_if(strains, first_strain + fibre, 0, flow, commit)
        shares = (
            entry(fibres, at + hinge.STRAIN_SHARE),
            entry(fibres, at + hinge.Y_SHARE),
            entry(fibres, at + hinge.Z_SHARE),
        )
        plastic = add_scaled(plastic, shares, flow)
        least = min(least, np.float64(margin).view(np.int64))
    return plastic, np.int64(least).view(np.float64)


@physics
def relax_hinge(
    state: State, at: int, strand_at: int, first_strain: int, forces: Vector, commit: bool
) -> tuple[Vector, bool]:
    """Give a section its fibres' plastic deformation. Returns the change, and whether any fibre flows.

    The contact's elastic response to that change is a projection, so repeating this never overshoots. It needs
    no matrix, and perfect plasticity is no harder than any other case.
    """
    hinges, strands = state.hinges, state.strands
    trial = get3(hinges, at, hinge.TRIAL)
    total = add(trial, times(forces, get3(strands, strand_at, strand.COMPLIANCE)))
    moved = fibre_strain_bound(subtract(total, get3(hinges, at, hinge.CHECKED)), strands, strand_at)
    wanted, margin = get3(hinges, at, hinge.COMMITTED), get(hinges, at, hinge.MARGIN)
    if moved >= margin:
        wanted, margin = sweep_fibres(state, strand_at, first_strain, total, commit)
        put3(hinges, at, hinge.CHECKED, total)
        put(hinges, at, hinge.MARGIN, margin)
        if commit:
            put3(hinges, at, hinge.COMMITTED, wanted)
    put3(hinges, at, hinge.TRIAL, wanted)
    return subtract(wanted, trial), margin < 0.0
