"""How finely members are cut when the model does not say."""

import numpy as np

from mdem.errors import ModelError
from mdem.model.limits import CONTACTS
from mdem.shared.excitation import Excitation
from mdem.shared.frame import Floats, Frame, Ints
from mdem.shared.loads import gather_loads


def counting(counts: Ints) -> Ints:
    """0 to count - 1 for each count, end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)  # type: ignore[no-any-return]


def carried_mass(frame: Frame) -> Floats:
    """Each member's share of the mass at its nodes that is free to move across it. Members count by halves."""
    members = np.bincount(frame.ends.ravel(), np.repeat(frame.line_mass * frame.length / 2, 2), len(frame.points))
    free = (frame.node_mass[:, :3] + members[:, None]) * ~frame.held[:, :3] / np.maximum(frame.valence, 1)[:, None]
    across = frame.axes[:, 1 : frame.model.dimensions] ** 2
    return np.einsum("mak,mk->ma", across, free[frame.ends].sum(axis=1)).min(axis=1)  # type: ignore[no-any-return]


def _load_bound(frame: Frame) -> float:
    """The sum of the sizes of all forces that the stages apply, or infinity if that cannot be known."""
    total, everything = 0.0, np.ones(len(frame.ends), bool)
    for stage in frame.model.stages:
        loads = gather_loads(frame, [(case, 1.0) for case in stage.loads], everything)
        if stage.control or stage.type == "buckling" or loads.movement.any():
            return np.inf
        factor, ground = Excitation(frame.model, stage).peaks
        total += abs(stage.factor) * factor * loads.size(frame, float(frame.length.min())) + frame.total_mass * ground
    return total


def divisions_for(frame: Frame, *, for_statics: int) -> Ints:
    """Four pieces are enough for stiffness. Mass along a member needs more, and so does damage."""
    model, count = frame.model, np.full(len(frame.ends), for_statics)
    if not frame.given_divisions.all() and any(stage.type == "dynamic" for stage in model.stages):
        light = 10 * frame.line_mass * frame.length <= carried_mass(frame)
        free_end = ((frame.valence == 1) & ~frame.supported)[frame.ends].any(axis=1)
        # Under loads far below its Euler load a member hardly bows, and two pieces are as good as four.
        calm = _load_bound(frame) * frame.run_length**2 < frame.rigidity[:, 1:].min(axis=1) if light.any() else False
        count = np.where(light, np.where(calm, 2, 4), np.where(free_end, 16, 8))
    count = np.where(frame.yields | frame.breaks | bool(model.impact), np.maximum(count, 8), count)
    # A beam that is already modelled as many members needs fewer pieces in each.
    count = np.minimum(np.maximum(np.ceil(2 * count * frame.length / frame.run_length - 1e-9), 2), count)
    divisions: Ints = np.where(frame.given_divisions > 0, frame.given_divisions, count).astype(np.int64)
    if divisions.sum() > CONTACTS:
        raise ModelError(f"members: {divisions.sum():,} pieces are over the limit of {CONTACTS:,}. Lower divisions.")
    return divisions
