"""Masses and loads on rigid offsets. They belong to a node, but lie away from it."""

import numpy as np

from mdem.shared.frame import Flags, Floats, Frame


def offset_inertias(frame: Frame, present: Flags, end_masses: Floats) -> tuple[Floats, Floats]:
    """About each node at rest: the first moment of the mass on its offsets (nodes, 3), and its inertia (nodes, 3, 3).

    `end_masses` (members, 2) lie where the flexible parts start.
    """
    moments, tensors = np.zeros((len(frame.points), 3)), np.zeros((len(frame.points), 3, 3))
    member, side = np.nonzero(frame.offsets * present[:, None])
    arm, length, lumped = frame.arms[member, side], frame.offsets[member, side], end_masses[member, side]
    own, along = frame.line_mass[member] * length, np.einsum("ei,ej->eij", frame.axes[member, 0], frame.axes[member, 0])
    across, about = (own / 3 + lumped) * length**2, frame.polar_mass[member] * length * frame.space
    np.add.at(moments, frame.ends[member, side], (own / 2 + lumped)[:, None] * arm)
    np.add.at(
        tensors, frame.ends[member, side], across[:, None, None] * (np.eye(3) - along) + about[:, None, None] * along
    )
    return moments, tensors


def lever_moments(levers: Floats) -> Floats:
    """The moments of loads that are given as `Loads.levers`."""
    return levers[..., [2, 0, 1], [1, 2, 0]] - levers[..., [1, 2, 0], [2, 0, 1]]
