"""The frame that a run starts from. Where modes give its damping or its shape, the FE solver finds them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mdem.errors import AnalysisError, ModelError
from mdem.mechanics.laws.own_laws import explaining_own_laws, own_laws
from mdem.mechanics.procedures.rejoining import whole_modes
from mdem.mechanics.procedures.solver import Modes
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.framing import build_frame, frame_of
from mdem.mechanics.structure.imperfections import InitialShape
from mdem.mechanics.structure.pieces import in_pieces
from mdem.mechanics.structure.velocities import check_launch
from mdem.model.analysis import Stage
from mdem.model.model import Model, unchecked_copy


def unloaded_modes(frame: Frame, count: int) -> Modes:
    from mdem.fe.solver import FiniteElementSolver

    modal = unchecked_copy(frame.model, stages=(Stage(type="modal", modes=count),))
    with explaining_own_laws():
        return FiniteElementSolver(in_pieces(frame_of(modal, frame.source)), for_modes=True).find_modes(0)


def _periods(frame: Frame, count: int) -> list[float]:
    try:
        periods: list[float] = unloaded_modes(frame, count).values.tolist()
    except (AnalysisError, ModelError) as error:
        raise ModelError(f"damping.modes: they cannot be found. Give periods instead. The cause: {error}") from None
    return periods + [math.inf] * (count - len(periods))


def _imperfection_modes(frame: Frame) -> Iterator[Modes]:
    """Of the perfect, unloaded frame. All have one mesh."""
    from mdem.fe.solver import FiniteElementSolver

    imperfections = frame.source.imperfections
    stages = tuple(
        Stage(type="buckling", loads=each.loads, modes=each.mode)
        if each.loads
        else Stage(type="modal", modes=each.mode)
        for each in imperfections
    )
    perfect = in_pieces(build_frame(unchecked_copy(frame.source, stages=stages)))
    solver = FiniteElementSolver(perfect, for_modes=True)
    for index, each in enumerate(imperfections):
        try:
            modes = whole_modes(perfect, solver.find_modes(index))
        except (AnalysisError, ModelError) as error:
            raise ModelError(f"imperfections.{index}: its mode cannot be found. The cause: {error}") from None
        if len(modes.values) < each.mode or not math.isfinite(modes.values[each.mode - 1]):
            raise ModelError(f"imperfections.{index}: the frame has no mode {each.mode} of this kind. Choose another.")
        solver.skip_stage(index)
        yield modes


def _imperfect(frame: Frame) -> Frame:
    if frame.has_sheets:
        raise ModelError("imperfections: slabs and walls cannot take a mode's shape. Use the members' bow instead.")
    with explaining_own_laws():
        found = list(zip(frame.source.imperfections, _imperfection_modes(frame), strict=True))
    nodes = np.sum([each.size * modes.nodes[each.mode - 1, :, :3] for each, modes in found], axis=0)
    points = np.sum([each.size * modes.points[each.mode - 1] for each, modes in found], axis=0)
    outline, places, waves = found[0][1].outline, [], []
    for (first, stop), ends, axis in zip(pairwise(outline.first_point), frame.ends, frame.axes[:, 0], strict=True):
        along, (near, far) = (outline.points[first:stop] - frame.points[ends[0]]) @ axis, nodes[ends]
        wave = points[first:stop] - near - np.outer(along / along[-1], far - near)
        places.append(along)
        waves.append(wave - np.outer(wave @ axis, axis))
    return replace(frame, initial_shape=InitialShape(nodes, places, waves))


def prepared_frame(model: Model) -> Frame:
    own_laws(model)
    frame = build_frame(model)
    for index in (index for index, stage in enumerate(model.stages) if stage.velocity):
        check_launch(frame, index)
    frame = _imperfect(frame) if model.imperfections else frame
    count = max((max(stage.damping.modes or [0]) for stage in model.stages), default=0)
    if not count:
        return frame
    periods, stages = _periods(frame, count), list(frame.model.stages)
    for index, stage in enumerate(stages):
        own = tuple(periods[mode - 1] for mode in stage.damping.modes or ())
        if math.inf in own:
            raise ModelError(
                f"stages.{index}.damping: one of these modes has no period. Name another, or give periods."
            )
        stages[index] = (
            stage.model_copy(update={"damping": stage.damping.model_copy(update={"periods": own})}) if own else stage
        )
    return replace(frame, model=unchecked_copy(frame.model, stages=tuple(stages)))


def damping_notes(frame: Frame) -> list[str]:
    return [
        f"Stage {index} is damped at the unloaded structure's periods, "
        f"{' and '.join(f'{each:.4g}' for each in stage.damping.periods or ())} s."
        for index, stage in enumerate(frame.model.stages)
        if stage.damping.modes
    ]
