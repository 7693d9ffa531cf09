"""Collecting output rows from the structure."""

import numpy as np

from mdem.fe.elements.rotations import to_section_axes
from mdem.fe.newmark_state import Motion
from mdem.fe.structure import Structure
from mdem.shared.frame import Floats
from mdem.shared.schedule import Selection
from mdem.shared.solver import Rows
from mdem_kernels.layout import LANES, spring
from mdem_kernels.physics.tables import locate_item


class Recorder:
    """Keeps raw rows, and turns a whole block of them into member axes at once."""

    def __init__(self, structure: Structure, selection: Selection) -> None:
        self.structure, self.selection, frame = structure, selection, structure.frame
        self.node_dofs = 6 * selection.nodes[:, None] + np.arange(6)
        self.held = frame.held[selection.nodes]
        width, size = structure.elements.dofs.shape[1], structure.size
        ends = width * structure.mesh.end_elements[selection.members, :, None] + np.arange(
            2 * len(frame.freedoms)
        ).reshape(2, -1)
        turns = 6 * frame.ends[selection.members, :, None] + np.arange(3, 6)
        # Places in the vector that `keep` strings together.
        self.places = self.node_dofs[:, None] + size * np.arange(5)[:, None], turns, 5 * size + ends
        self.taken = np.concatenate([each.ravel() for each in self.places])
        starts = np.array([locate_item(each, spring.FIELDS) for each in selection.springs], dtype=np.int64)
        self.joints = starts[:, None] + LANES * np.array([spring.ROTATION, spring.MOMENT])
        self.rows: list[tuple[float, float, Floats, Floats]] = []

    def keep(self, time: float, factor: float, element_forces: Floats, motion: Motion | None = None) -> None:
        nodal = self.structure.nodal
        rates = (motion.velocity, motion.acceleration) if motion else (np.zeros(2 * self.structure.size),)
        values = np.concatenate(
            [nodal.displacement, *rates, nodal.residual, nodal.support_force, element_forces.ravel()]
        )
        self.rows.append((time, factor, values[self.taken], self.structure.elements.springs[self.joints]))

    def flush(self) -> Rows | None:
        if not self.rows:
            return None
        time, factor, values, joints = map(np.array, zip(*self.rows, strict=True))
        parts, self.rows = np.split(values, np.cumsum([each.size for each in self.places])[:-1], axis=1), []
        nodes, turns, forces = (
            part.reshape(len(time), *each.shape) for part, each in zip(parts, self.places, strict=True)
        )
        nodes[:, :, 3] = -nodes[:, :, 3] * self.held - nodes[:, :, 4]
        return Rows(time, factor, nodes[:, :, :4], self._in_section_axes(turns, forces, joints[..., 0]), joints)

    def _in_section_axes(self, turns: Floats, forces: Floats, joints: Floats) -> Floats:
        frame, members, large = (
            self.structure.frame,
            self.selection.members,
            not self.structure.elements.order,
        )
        ends, joint_turns = np.zeros((2, *forces.shape[:-1], 6))
        ends[..., frame.freedoms] = forces
        if large and len(self.selection.springs):
            owner, side, freedom = np.array([frame.end_springs[each][:3] for each in self.selection.springs]).T
            joint_turns[:, np.searchsorted(members, owner), side, freedom] = joints
        to_section_axes(ends, turns * large, frame.arms[members], frame.axes[members], joint_turns)
        return ends  # type: ignore[no-any-return]
