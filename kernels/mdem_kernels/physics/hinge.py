"""Yielding of a contact. Each end has a fibre section, whose plastic deformation spreads over half of it.

The elastic part stays the exact beam, and the sections feel the true end forces. So a hinge forms at the
right load on any mesh.
"""

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, hinge, strand
from mdem_kernels.physics.contact import section_forces
from mdem_kernels.physics.steel import plastic_flow
from mdem_kernels.physics.tables import Six, Vector, get, get3, put, put3, whole
from mdem_kernels.physics.vectors import add, add_scaled, dot, subtract, times


@physics
def hinge_offset(plastic: Vector, side: int, length: float) -> Six:
    """What a section's plastic deformation takes from the contact's elastic deformation."""
    half, sway = -0.5 * length, -0.5 * length * (side - 0.5)
    return half * plastic[0], 0.0, half * plastic[1], half * plastic[2], sway * plastic[1], sway * plastic[2]


@physics
def fibre_strain_bound(deformation: Vector, strands: Table, at: int) -> float:
    bending = abs(deformation[1]) * get(strands, at, strand.REACH)
    return abs(deformation[0]) + bending + abs(deformation[2]) * get(strands, at, strand.REACH + 1)


@physics
def sweep_fibres(
    state: State, strand_at: int, first_strain: int, total: Vector, commit: bool
) -> tuple[Vector, float]:
    """The section's plastic deformation at a total deformation, and its least margin to yield."""
    strands, fibres = state.strands, state.fibres
    yield_strain = get(strands, strand_at, strand.YIELD_STRAIN)
    hardening = get(strands, strand_at, strand.HARDENING)
    first = whole(strands, strand_at, strand.FIRST_FIBRE)
    plastic, least = (0.0, 0.0, 0.0), yield_strain
    for fibre in range(whole(strands, strand_at, strand.FIBRES)):
        at = (first + fibre) * hinge.FIBRE_SIZE
        strain = total[0] + fibres[at + hinge.Z] * total[1] - fibres[at + hinge.Y] * total[2]
        strain += fibres[at + hinge.RESIDUAL_STRAIN]
        flow, margin = plastic_flow(
            strain, state.plastic_strains[first_strain + fibre], yield_strain, hardening
        )
        if commit:
            state.plastic_strains[first_strain + fibre] = flow
        shares = fibres[at + hinge.STRAIN_SHARE], fibres[at + hinge.Y_SHARE], fibres[at + hinge.Z_SHARE]
        plastic = add_scaled(plastic, shares, flow)
        least = min(least, margin)
    return plastic, least


@physics
def hinge_misfit(
    state: State, at: int, strand_at: int, first_strain: int, stress: Six, side: int, commit: bool
) -> tuple[Vector, bool]:
    """The fibres' plastic deformation less the section's, and whether any fibre flows."""
    hinges, strands = state.hinges, state.strands
    trial = get3(hinges, at, hinge.TRIAL)
    total = add(trial, times(section_forces(stress, side), get3(strands, strand_at, strand.COMPLIANCE)))
    moved = fibre_strain_bound(subtract(total, get3(hinges, at, hinge.CHECKED)), strands, strand_at)
    if moved < get(hinges, at, hinge.MARGIN):
        return subtract(get3(hinges, at, hinge.COMMITTED), trial), False
    wanted, margin = sweep_fibres(state, strand_at, first_strain, total, commit)
    put3(hinges, at, hinge.CHECKED, total)
    put(hinges, at, hinge.MARGIN, margin)
    if commit:
        put3(hinges, at, hinge.COMMITTED, wanted)
    return subtract(wanted, trial), margin < 0.0


@physics
def hinge_step(own: Vector, other: Vector, both_flow: bool) -> Vector:
    """The change of plastic deformation that would cure the misfits if the flowing sections had no stiffness.

    Stiffer sections need more, so the iteration never overshoots. It needs no matrix, and perfect plasticity
    is its easiest case.
    """
    if both_flow:
        return own[0], (2.0 * own[1] + other[1]) / 3.0, (2.0 * own[2] + other[2]) / 3.0
    return own[0], 0.5 * own[1], 0.5 * own[2]


@physics
def hinge_work(change: Vector, stress: Six, side: int, length: float) -> float:
    return 0.5 * length * dot(change, section_forces(stress, side))
