"""Springs between nodes and the ground, and the sum of all forces on the freedoms."""

from typing import NamedTuple

from mdem.fe.elements.joints import try_spring
from mdem.shared.frame import Floats, Ints
from mdem_kernels.jit import compiled
from mdem_kernels.physics.rotation import spatial_moment


class Nodal(NamedTuple):
    """The first seven run over all freedoms."""

    displacement: Floats
    held_load: Floats
    active_load: Floats
    movement: Floats
    residual: Floats  # loads, less internal forces
    support_force: Floats
    support_damping: Floats  # the support springs' damping force is this, plus the gain times their force
    element_dofs: Ints
    spring_dofs: Ints
    spring_nodes: Ints
    spring_values: Floats  # (support springs, 2): force without damping, and slope


@compiled
def sum_forces(
    nodal: Nodal,
    springs: Floats,
    curves: Floats,
    secants: Floats,
    force: Floats,
    factor: float,
    gain: float,
    composes: bool,
) -> None:
    moved, support, residual = nodal.displacement, nodal.support_force, nodal.residual
    first = len(secants) - len(nodal.spring_dofs)
    for node in nodal.spring_nodes:
        support[6 * node : 6 * node + 6] = 0.0
    for index, dof in enumerate(nodal.spring_dofs):
        moment, slope = try_spring(springs, curves, first + index, moved[dof], secants[first + index])
        nodal.spring_values[index, 0], nodal.spring_values[index, 1] = moment, slope
        support[dof] = (1.0 + gain) * moment + nodal.support_damping[dof]
    for node in nodal.spring_nodes if composes else nodal.spring_nodes[:0]:
        x, y, z = 6 * node + 3, 6 * node + 4, 6 * node + 5
        support[x], support[y], support[z] = spatial_moment(
            (moved[x], moved[y], moved[z]), (support[x], support[y], support[z])
        )
    for dof in range(len(residual)):
        residual[dof] = nodal.held_load[dof] + factor * nodal.active_load[dof] - support[dof]
    for element in range(force.shape[0]):
        for column in range(force.shape[1]):
            residual[nodal.element_dofs[element, column]] -= force[element, column]
