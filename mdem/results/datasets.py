"""The datasets of a stage, by the names that docs/results.md gives them."""

import numpy as np

from mdem.shared.frame import Frame
from mdem.shared.schedule import Selection
from mdem.shared.solver import Rows


def listings(frame: Frame, selection: Selection) -> dict[str, np.ndarray]:
    """Which item each column of a history belongs to."""
    joints = [frame.end_springs[each][:3] for each in selection.springs]
    return {
        "nodes": selection.nodes,
        "members": selection.members,
        "supports": selection.nodes[frame.supported[selection.nodes]],
        "joints": np.array(joints, np.int64).reshape(-1, 3),
    }


def histories(frame: Frame, selection: Selection, rows: Rows, *, dynamic: bool) -> dict[str, np.ndarray]:
    """All but the energy and the ground's motion."""
    kept = frame.freedoms if len(frame.freedoms) < 6 else slice(None)
    nodes = rows.nodes[..., kept]
    found = {
        "time": rows.time,
        "load_factor": rows.load_factor,
        "displacement": nodes[:, :, 0],
        "reaction": nodes[:, frame.supported[selection.nodes], 3],
        "end_force": rows.ends[..., kept],
        "joint": rows.springs,
    }
    return found | ({"velocity": nodes[:, :, 1], "acceleration": nodes[:, :, 2]} if dynamic else {})
