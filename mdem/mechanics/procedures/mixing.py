"""What both solvers need of a stage whose load cases follow several series."""

from collections.abc import Sequence

import numpy as np

from mdem.mechanics.procedures.solver import Rows
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.loads import Loads
from mdem_kernels.arrays import Floats, Ints


def set_support_motion(rows: Rows, nodes: Ints, parts: Sequence[Loads], excitation: Excitation, dt: float) -> Floats:
    """Write the velocities and accelerations of moved supports into rows. Returns the latter, (rows, nodes, 6)."""
    behind, now, ahead = (excitation.factors(rows.time + shift) for shift in (-dt, 0.0, dt))
    behind = np.where(rows.time[:, None] > 0, behind, 2 * now - ahead)
    movements = np.array([each.movement[nodes] for each in parts])
    speeds = np.tensordot((ahead - behind) / (2 * dt), movements, 1)
    accelerations = np.tensordot((ahead - 2 * now + behind) / dt**2, movements, 1)
    is_moved = movements.any(axis=0)
    rows.nodes[:, :, 1][:, is_moved] = speeds[:, is_moved]
    rows.nodes[:, :, 2][:, is_moved] = accelerations[:, is_moved]
    return accelerations
