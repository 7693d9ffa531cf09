"""Fibre sections along a force-based element, after Pour (2017).

The element stays the exact elastic beam-column. Sections at Lobatto points feel its forces, second-order
moments included, and their plastic deformation adds to its own. With five points one element serves a member.
"""

import math

import numpy as np

from mdem.shared.frame import Floats
from mdem_kernels.jit import compiled, routine
from mdem_kernels.layout import hinge
from mdem_kernels.physics.steel import plastic_flow

# Places along the element, and weights.
THREE_POINTS = np.array([[0.0, 0.5, 1.0], [1 / 6, 2 / 3, 1 / 6]])
FIVE_POINTS = np.array(
    [
        [0.0, 0.5 - math.sqrt(21) / 14, 0.5, 0.5 + math.sqrt(21) / 14, 1.0],
        [1 / 20, 49 / 180, 16 / 45, 49 / 180, 1 / 20],
    ]
)
# The columns of `shared.fibres.fibre_table`'s constants.
COMPLIANCE, YIELD_STRAIN, HARDENING, FIRST_FIBRE, FIBRES = 0, 3, 4, 5, 6


@routine
def section_flow(
    constants: Floats,
    fibres: Floats,
    history: Floats,
    total: Floats,
    commit: bool,
    plastic: Floats,
    rate: Floats,
) -> bool:
    """The plastic part of a section's strain and curvatures, and its derivative. Returns whether fibres flow."""
    limit, hardening, flowing = constants[YIELD_STRAIN], constants[HARDENING], False
    for row in range(3):
        plastic[row] = rate[row, 0] = rate[row, 1] = rate[row, 2] = 0.0
    for fibre in range(int(constants[FIBRES])):
        at = int(constants[FIRST_FIBRE]) + fibre
        lever = 1.0, fibres[at + hinge.Z], -fibres[at + hinge.Y]
        strain = total[0] + lever[1] * total[1] + lever[2] * total[2] + fibres[at + hinge.RESIDUAL_STRAIN]
        flow, margin = plastic_flow(strain, history[fibre], limit, hardening)
        if commit:
            history[fibre] = flow
        for row in range(3):
            plastic[row] += fibres[at + hinge.STRAIN_SHARE + row * hinge.MOST_FIBRES] * flow
        if margin < -1e-9 * limit:
            flowing = True
            for row in range(3):
                for column in range(3):
                    rate[row, column] += (
                        fibres[at + hinge.STRAIN_SHARE + row * hinge.MOST_FIBRES] * lever[column] / (1.0 + hardening)
                    )
    return flowing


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


@routine
def deflection_by_curvature(rule: Floats, point: int, source: int) -> float:
    """The deflection at one point, over l^2, from a unit curvature that is lumped at another."""
    here, there = rule[0, point], rule[0, source]
    return -rule[1, source] * min(here, there) * (1.0 - max(here, there))  # type: ignore[no-any-return]
