"""What a run would involve, found without running it."""

from typing import NamedTuple

import numpy as np

from mdem.mechanics.defaults.likely_mistakes import likely_mistakes
from mdem.mechanics.joints.summary import joint_summaries, summary_lines
from mdem.mechanics.procedures.schedule import check_output_size
from mdem.mechanics.slabs.notes import slab_notes
from mdem.mechanics.structure.bays import tributary_areas
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.loads import total_load
from mdem.mechanics.structure.mechanisms import find_mechanism, mechanism_error
from mdem.mechanics.structure.pieces import in_pieces
from mdem.model.floors import floor_nodes
from mdem.model.model import Model
from mdem.model.units import Units
from mdem.particle.setup.tables import state_bytes
from mdem.particle.system import Discretisation
from mdem.preparing import prepared_frame
from mdem.running import check_model_for

NEED_STABILITY = ("static", "buckling")
CHECKPOINT_STATES = 3  # two checkpoints, each with its spare lanes and room to grow


def _mechanisms(frame: Frame) -> dict[int, str]:
    """By stage. A stage that has the last one's mechanism is left out, unless it is the first to need stability."""
    found, seen = {}, set()
    for index, stage in enumerate(frame.model.stages):
        where, needed = find_mechanism(frame, index), stage.type in NEED_STABILITY
        if where and (where, needed) not in seen and (needed or not frame.model.impact):
            seen.add((where, needed))
            outcome = "Only a floor, or tension as in a cable, could hold it." if needed else "It will move freely."
            found[index] = f"stages.{index}: {mechanism_error(where)} {outcome}"
    return found


class Checked(NamedTuple):
    description: list[str]
    warnings: list[str]
    is_mechanism: bool  # in a stage that needs stability


def check_model(model: Model, solver: str) -> Checked:
    frame, units = prepared_frame(model), Units.named(model.units)
    warnings = likely_mistakes(frame)
    members, lumped = float(frame.line_mass @ frame.length), float(frame.node_mass[:, :3].max(axis=1).sum())
    pieces = in_pieces(frame)
    in_slabs = float(pieces.slabs.mass.sum()) if pieces.slabs else 0.0
    mechanisms = _mechanisms(pieces)
    is_mechanism = any(model.stages[index].type in NEED_STABILITY for index in mechanisms)
    verdict = "is a mechanism" if is_mechanism else "is valid"
    warnings += mechanisms.values()
    lines = [
        f"{model.title or 'The model'} {verdict}: a {'space' if frame.space else 'plane'} frame in {model.units}.",
        f"{len(frame.points):,} nodes, {len(frame.ends):,} members, {len(frame.end_springs):,} joint springs",
        f"Mass: {members + lumped + in_slabs:.6g} {units.mass} ({members:.6g} in members, {lumped:.6g} on nodes"
        + f", {in_slabs:.6g} in slabs and walls" * bool(pieces.slabs)
        + ")",
    ]
    for name, nodes in floor_nodes(model).items():
        slabs = [each.areas for each in frame.sheets if each.name == name]
        area = sum(each.sum() for each in slabs or tributary_areas(model, name, nodes).values())
        lines.append(f"Floor {name}: {len(nodes):,} nodes, and an area of {area:.6g} {units.length}2")
    for case in model.loads:
        total = total_load(pieces if pieces.slabs else frame, [case])[: model.dimensions] + 0.0
        lines.append(
            f"Load {case}: "
            f"{', '.join(f'f{axis} = {f:.6g}' for axis, f in zip('xyz', total, strict=False))} {units.force}"
        )
    lines += slab_notes(frame)
    lines += [line for summary in joint_summaries(frame) for line in summary_lines(summary)]
    for name, series in model.series.items():
        if series.type == "record":
            values = np.array(series.values or [value for _, value in series.points])
            spacing = f"every {series.dt:g} s" if series.dt else "at the file's times"
            lines.append(
                f"Record {name}: {len(values)} samples {spacing}, "
                f"peak {values[np.abs(values).argmax()]:.7g} {series.unit}"
            )
    if solver == "fe":
        check_model_for(model, solver)
        return Checked(lines, warnings, is_mechanism)
    plan = Discretisation(pieces)
    plan.check_output()
    lines.append(f"{plan.mesh.contacts:,} contacts")
    for index, stage in enumerate(model.stages):
        if stage.type == "dynamic":
            step, (steps, seconds) = plan.time_step(index), plan.cost(index)
            size = check_output_size(frame, index, plan.schedule(index), plan.mesh.outline.first_point)
            size += CHECKPOINT_STATES * state_bytes(plan.mesh) + 400 * len(frame.ends) + 100_000  # and the model
            lines.append(f"Stage {index}: time step up to {step.longest:.3g} s, limited by {step.governor}")
            lines.append(
                f"  Cost: {steps:,} steps, roughly {seconds:.2g} s on one core, up to {size / 1e6:.3g} MB of results"
            )
    moving = any(stage.type == "dynamic" for stage in model.stages)
    return Checked(lines + list(plan.inertia.notes if moving else ()), warnings + plan.warnings(), is_mechanism)
