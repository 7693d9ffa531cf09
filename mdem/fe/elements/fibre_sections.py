"""Fibre sections along a force-based element, after Pour (2017).

The element stays the exact elastic beam-column. Sections at Lobatto points feel its forces, second-order
moments included, and their plastic deformation adds to its own.
"""

import numpy as np

from mdem.shared.frame import Floats
from mdem_kernels.jit import compiled, inlined, physics
from mdem_kernels.layout import fibre
from mdem_kernels.physics.steel import plastic_flow
from mdem_kernels.physics.tables import entry, put_if, select

# The columns of `shared.fibres.fibre_table`'s constants, and the two that beam-columns add: extreme-fibre distances.
COMPLIANCE, YIELD_STRAIN, HARDENING, FIRST_FIBRE, FIBRES, REACH = 0, 3, 4, 5, 6, 7
# A fibre that rests on the yield surface has the elastic tangent.
RESTING = 1e-9


@physics
def section_flow(
    constants: Floats, fibres: Floats, history: Floats, total: Floats, commit: bool, plastic: Floats, rate: Floats
) -> float:
    """The plastic part of a section's strain and curvatures, and its derivative.

    Returns the strain that is left before any fibre flows, or a negative number if one does.
    """
    limit, hardening, first = constants[YIELD_STRAIN], constants[HARDENING], int(constants[FIRST_FIBRE])
    strain, about_y, about_z = total[0], total[1], total[2]
    force = moment_y = moment_z = area = first_y = first_z = second_y = second_z = product = 0.0
    # The least is found among the bits, which vectorises.
    least = np.float64(limit).view(np.int64)
    for each in range(int(constants[FIBRES])):
        y, z = entry(fibres, first + each + fibre.Y), entry(fibres, first + each + fibre.Z)
        stiffness, residual = (
            entry(fibres, first + each + fibre.STIFFNESS),
            entry(fibres, first + each + fibre.RESIDUAL_STRAIN),
        )
        flow, margin = plastic_flow(
            strain + z * about_y - y * about_z + residual, entry(history, each), limit, hardening
        )
        put_if(history, each, 0, flow, commit)
        force, moment_y, moment_z = (
            force + stiffness * flow,
            moment_y + stiffness * flow * z,
            moment_z - stiffness * flow * y,
        )
        soft = select(margin < -RESTING * limit, stiffness, 0.0)
        area, first_y, first_z = area + soft, first_y + soft * z, first_z - soft * y
        second_y, second_z, product = second_y + soft * z * z, second_z + soft * y * y, product - soft * y * z
        least = min(least, np.float64(margin + RESTING * limit).view(np.int64))
    sums = (area, first_y, first_z), (first_y, second_y, product), (first_z, product, second_z)
    for row in range(3):
        plastic[row] = constants[COMPLIANCE + row] * (force, moment_y, moment_z)[row]
        for column in range(3):
            rate[row, column] = constants[COMPLIANCE + row] * sums[row][column] / (1.0 + hardening)
    return np.int64(least).view(np.float64)


@inlined
def stays_elastic(constants: Floats, checked: Floats, total: Floats) -> bool:
    """`checked` holds the deformation at the section's last commit, and then the margin that it had."""
    moved = abs(total[1] - checked[1]) * constants[REACH] + abs(total[2] - checked[2]) * constants[REACH + 1]
    return abs(total[0] - checked[0]) + moved < checked[3]  # type: ignore[no-any-return]


@compiled
def flow_sections(
    constants: Floats,
    fibres: Floats,
    history: Floats,
    totals: Floats,
    commit: bool,
    plastic: Floats,
    rates: Floats,
) -> None:
    """`section_flow` for arrays of (element, section)."""
    for element in range(totals.shape[0]):
        for point in range(totals.shape[1]):
            at = element, point
            section_flow(constants[element], fibres, history[at], totals[at], commit, plastic[at], rates[at])


@inlined
def deflection_by_curvature(rules: Floats, element: int, point: int, source: int) -> float:
    """The deflection at one point, over l^2, from a unit curvature that is lumped at another."""
    here, there = rules[element, 0, point], rules[element, 0, source]
    return -rules[element, 1, source] * min(here, there) * (1.0 - max(here, there))  # type: ignore[no-any-return]
