"""The law of a truss, and the stiffness of a rigid member."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdem.mechanics.laws.hardening import flow_stresses
from mdem.model.joints import Joint
from mdem.model.materials import Material

# What is called rigid is this many times as stiff as the members that it meets.
RIGID = 1e4
# The same for the rotations that a joint at a rigid member's end does not name, in space. Their axes turn with it.
BESIDE_A_JOINT = 100.0
PLASTIC_STRAINS = np.append(0.0, np.geomspace(5e-4, 1.0, 24))


@cache
def axial_law(material: Material, area: float, stiffness: float, span: float, one_way: bool) -> Joint | None:
    """Force against stretch for a truss. None if it is simply elastic."""
    limit = material.tensile_fracture_strain and material.tensile_fracture_strain * span
    if not material.fy:
        return Joint(law="linear", Rki=stiffness, fracture_rotation=limit) if limit or one_way else None
    forces = area * np.maximum.accumulate(flow_stresses(material, PLASTIC_STRAINS))
    kept = slice(None) if material.voce or material.backstresses else [0, -1]
    points = np.column_stack([forces / stiffness + PLASTIC_STRAINS * span, forces])[kept].tolist()
    return Joint(law="table", points=points, cyclic="independent" if one_way else "kinematic", fracture_rotation=limit)


def stiffest_at_nodes(
    nodes: int, ends: NDArray[Any], length: NDArray[Any], axial: NDArray[Any], rigidity: NDArray[Any]
) -> NDArray[Any]:
    """(nodes, 2): the stiffest of these members at each node, against moving and against turning.

    An area that is raised so as not to stretch counts for no more than that of a very slender member.
    """
    turning = 4 * rigidity.max(axis=1) / length
    moving = np.minimum(axial / length, np.where(turning > 0, RIGID * turning / length**2, np.inf))
    stiffest = np.zeros((nodes, 2))
    np.maximum.at(stiffest, ends, np.column_stack([moving, turning])[:, None])
    return stiffest
