"""Collecting output rows from the structure."""

import numpy as np

from mdem.fe.elements.rotations import rotate_back
from mdem.fe.structure import Balance, Structure
from mdem.shared.frame import Floats
from mdem.shared.schedule import Selection
from mdem.shared.solver import Rows
from mdem_kernels.layout import spring


class Recorder:
    """Keeps raw rows, and turns a whole block of them into member axes at once."""

    def __init__(self, structure: Structure, selection: Selection) -> None:
        self.structure, self.selection, frame = structure, selection, structure.frame
        self.node_dofs = 6 * selection.nodes[:, None] + np.arange(6)
        self.end_dofs = 6 * frame.ends[selection.members, :, None] + np.arange(6)
        self.end_elements = structure.mesh.end_elements[selection.members, :, None]
        self.end_columns = np.arange(2 * len(frame.freedoms)).reshape(2, -1)
        self.held = frame.held[selection.nodes]
        self.rows: list[tuple[Floats | float, ...]] = []

    def keep(self, time: float, balance: Balance, rates: tuple[Floats, Floats, Floats] | None = None) -> None:
        """`rates` holds the velocity, the acceleration and the inertia force."""
        structure, dofs = self.structure, self.node_dofs
        velocity, acceleration, inertia = (
            (each[dofs] for each in rates) if rates else np.zeros((3, *dofs.shape))
        )
        reaction = (inertia - balance.residual[dofs]) * self.held - balance.support_force[dofs]
        nodes = np.stack([structure.displacement[dofs], velocity, acceleration, reaction], axis=1)
        forces = balance.response.force[self.end_elements, self.end_columns]
        joints = structure.spring_field(self.selection.springs, spring.ROTATION, 2)
        self.rows.append(
            (time, structure.factor, nodes, structure.displacement[self.end_dofs], forces, joints)
        )

    def flush(self) -> Rows | None:
        if not self.rows:
            return None
        time, factor, nodes, moved, forces, joints = map(np.array, zip(*self.rows, strict=True))
        self.rows = []
        return Rows(
            time, factor, nodes, self._in_section_axes(moved[..., 3:], forces, joints[..., 0]), joints
        )

    def _in_section_axes(self, turns: Floats, forces: Floats, joints: Floats) -> Floats:
        frame, members, large = (
            self.structure.frame,
            self.selection.members,
            not self.structure.elements.order,
        )
        ends = np.zeros((*forces.shape[:-1], 6))
        ends[..., frame.freedoms] = forces
        pull, moment = (
            rotate_back(turns, each) if large else each for each in (ends[..., :3], ends[..., 3:])
        )
        moment = moment - np.cross(frame.arms[members], pull)
        pull, moment = (np.einsum("mij,rmsj->rmsi", frame.axes[members], each) for each in (pull, moment))
        if large and len(self.selection.springs):
            owner, side, freedom = np.array(
                [frame.end_springs[each][:3] for each in self.selection.springs]
            ).T
            ends[:] = 0.0
            ends[:, np.searchsorted(members, owner), side, freedom] = joints
            pull, moment = rotate_back(ends[..., 3:], pull), rotate_back(ends[..., 3:], moment)
        return np.concatenate([pull, moment], axis=-1)
