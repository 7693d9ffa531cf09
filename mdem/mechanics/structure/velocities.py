"""The velocities that a stage starts with."""

from typing import NamedTuple

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.structure.frame import Frame
from mdem.model.references import Index
from mdem_kernels.arrays import Flags, Floats, Ints


class Launch(NamedTuple):
    """A member moves with its nodes if both are launched. All else keeps the velocity that it has."""

    velocity: Floats  # (nodes, 3)
    nodes: Flags
    members: Flags

    def along(self, frame: Frame, members: Ints, places: Floats) -> Floats:
        """(places, 3), at distances from the first nodes."""
        first, second = self.velocity[frame.ends[members].T]
        return first + (second - first) * (places / frame.length[members])[:, None]  # type: ignore[no-any-return]


def _as_given(frame: Frame, index: int) -> Launch:
    velocity, given = np.zeros((len(frame.points), 3)), np.zeros(len(frame.points), bool)
    where = f"stages.{index}.velocity"
    for entry in frame.model.stages[index].velocity:
        if entry.node is not None:
            nodes = [frame.node_index[name] for name in Index(frame.node_index, "node").matching(entry.node, where)]
        else:
            names = Index(frame.member_index, "member").matching(str(entry.member), where)
            nodes = frame.ends[[frame.member_index[name] for name in names]].ravel().tolist()
        velocity[nodes], given[nodes] = (entry.vx, entry.vy, entry.vz), True
    return Launch(velocity, given, given[frame.ends].all(axis=1) & frame.present(index))


def check_launch(frame: Frame, index: int) -> None:
    velocity, given, members = _as_given(frame, index)
    carried = np.isin(np.arange(len(given)), frame.ends[members])
    joined = np.vstack([frame.tied_pairs, frame.ends[frame.rigid], frame.links.ends[frame.links.rigid.any(axis=1)]])
    unequal = np.isin(np.arange(len(given)), joined[np.ptp(velocity[joined], axis=1).any(axis=1)])
    faults = {
        "a support holds it in that direction. Move it with a load instead": (velocity * frame.held[:, :3]).any(axis=1),
        "it has no mass of its own. Give it one, or name its members": ~carried & ~frame.node_mass[:, :3].any(axis=1),
        "a slab or wall joins it, and those start at rest. Throw a separate body": frame.is_in_slab,
        "it is joined rigidly to a node with another velocity. Give both the same": unequal,
    }
    for fault, nodes in faults.items():
        for node in np.flatnonzero(nodes & given & velocity.any(axis=1)):
            raise ModelError(f"stages.{index}.velocity: {frame.node_names[node]!r} cannot start to move, as {fault}.")


def launch_of(frame: Frame, index: int) -> Launch:
    """For a frame in pieces, the nodes inside its members too."""
    if not frame.whole:
        return _as_given(frame, index)
    whole, owner, start, _, pieces, _ = frame.whole
    own, count = _as_given(whole, index), len(whole.points)
    velocity, given = np.zeros((len(frame.points), 3)), np.zeros(len(frame.points), bool)
    moving = np.flatnonzero(own.members[owner[:pieces]])
    for side in range(2):
        places = start[moving] + side * frame.length[moving]
        velocity[frame.ends[moving, side]] = own.along(whole, owner[moving], places)
        given[frame.ends[moving, side]] = True
    velocity[:count], given[:count] = own.velocity, own.nodes
    # The hub of a rigid floor goes with its nodes.
    for pair in frame.tied_pairs:
        if given[pair.min()] and not given[pair.max()] and pair.max() >= count:
            velocity[pair.max()], given[pair.max()] = velocity[pair.min()], True
    return Launch(velocity, given, given[frame.ends].all(axis=1) & frame.present(index))
