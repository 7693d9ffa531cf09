"""Several small models side by side in one engine, so that together they fill its lanes.

Their nodes and members take turns: item i of model m is item i * models + m. In a batch of four like frames, or
any multiple of that, the CPU then moves values between nodes and members four at a time.
"""

from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from mdem.particle.backends import choose_backend
from mdem.particle.dynamics import DynamicStage, Progress, stage_setup
from mdem.particle.system import Discretisation, System
from mdem.shared.frame import Floats, Frame, Profile, Spring
from mdem.shared.loads import Loads, stage_loads
from mdem.shared.schedule import Selection, steps_in
from mdem.shared.solver import Rows

TICKS_PER_TALLY = 20


def batch_key(plan: Discretisation) -> Hashable | None:
    """Models with the same key take the same steps. None for a model that must run alone."""
    model = plan.frame.model
    if [stage.type for stage in model.stages] != ["dynamic"] or model.impact or plan.frame.breaks:
        return None
    setup, stage = stage_setup(plan, 0), model.stages[0]
    if setup.time_step.longest > setup.time_step.stable or model.options.joint_rule != "exact":
        return None
    steps = [steps_in(tick, setup.time_step.longest) for tick in (setup.schedule.tick, setup.schedule.remainder)]
    sizes = model.dimensions, len(model.nodes), len(model.members)
    # The engine takes these from the batch's first model.
    shared = stage.damping.coefficients, bool(stage.ground.by_axis), model.options.modulus_factor
    return *sizes, setup.schedule, *steps, *shared


def _starts(sizes: Sequence[int]) -> list[int]:
    return [0, *np.cumsum(sizes).tolist()]


def _in_turn(arrays: Sequence[Floats]) -> Floats:
    return np.stack(arrays, axis=1).reshape(-1, *arrays[0].shape[1:])


def _joined_arrays(parts: Sequence[Any]) -> dict[str, Any]:
    names = [field.name for field in fields(parts[0]) if isinstance(getattr(parts[0], field.name), np.ndarray)]
    return {name: _in_turn([getattr(part, name) for part in parts]) for name in names}


def _joined_index(indices: Sequence[dict[str, int]]) -> dict[str, int]:
    names = (f"{at}: {name}" for turn in zip(*indices, strict=True) for at, name in enumerate(turn))
    return {name: place for place, name in enumerate(names)}


def _joined_springs(lists: Sequence[list[Spring]]) -> list[Spring]:
    return [each._replace(owner=each.owner * len(lists) + at) for at, springs in enumerate(lists) for each in springs]


def _joined_plan(plans: Sequence[Discretisation]) -> Discretisation:
    """Each model keeps the mesh and the inertia that it would have alone."""
    frames, models = [plan.frame for plan in plans], len(plans)
    profiles: dict[Profile, int] = {}
    kinds = [np.array([profiles.setdefault(each, len(profiles)) for each in frame.profiles]) for frame in frames]
    joined: dict[str, Any] = _joined_arrays(frames) | {
        "node_index": _joined_index([frame.node_index for frame in frames]),
        "member_index": _joined_index([frame.member_index for frame in frames]),
        "ends": _in_turn([frame.ends * models + at for at, frame in enumerate(frames)]),
        "profiles": list(profiles),
        "profile_index": _in_turn([kinds[at][frame.profile_index] for at, frame in enumerate(frames)]),
        "given_divisions": _in_turn([plan.mesh.divisions for plan in plans]),
        "end_springs": _joined_springs([frame.end_springs for frame in frames]),
        "support_springs": sorted(_joined_springs([f.support_springs for f in frames]), key=lambda each: each.owner),
    }
    plan = Discretisation(Frame(model=frames[0].model, **joined), models)
    plan.inertia = replace(plans[0].inertia, **_joined_arrays([each.inertia for each in plans]))
    return plan


def _joined_loads(loads: Sequence[Loads]) -> Loads:
    patches = [
        patch._replace(member=patch.member * len(loads) + at) for at, each in enumerate(loads) for patch in each.patches
    ]
    nodal, movement, uniform = map(_in_turn, list(zip(*loads, strict=True))[:3])
    return Loads(nodal, movement, uniform, patches)


def _joined_selection(frames: Sequence[Frame], selections: Sequence[Selection]) -> Selection:
    """Model by model, so that each has a run of columns."""
    models, springs = len(frames), _starts([len(frame.end_springs) for frame in frames])
    placed = [
        (each.nodes * models + at, each.members * models + at, each.springs + springs[at])
        for at, each in enumerate(selections)
    ]
    return Selection(*map(np.concatenate, zip(*placed, strict=True)))


def run_batch(plans: Sequence[Discretisation], backend: str) -> list[Rows]:
    """Each model's rows, without the energy. If any blows up, the whole batch raises AnalysisError."""
    frames, setups = [plan.frame for plan in plans], [stage_setup(plan, 0) for plan in plans]
    plan, present = _joined_plan(plans), _in_turn([each.present for each in setups])
    system = System(plan, choose_backend(backend, 1 if backend == "cpu" else None, plan).make_engine)
    held, active = map(_joined_loads, zip(*(stage_loads(frame, 0, []) for frame in frames), strict=True))
    system.enter_stage(present, held, active)
    schedule = setups[0].schedule._replace(ticks_per_snapshot=setups[0].schedule.last + 1)
    setup = setups[0]._replace(
        schedule=schedule,
        excitations=[s.excitations[0] for s in setups],
        selection=_joined_selection(frames, [each.selection for each in setups]),
        present=present,
        ticks_per_tally=TICKS_PER_TALLY,
    )
    blocks = []
    try:
        for block in DynamicStage(system, setup, Progress()).run():
            if block.failure:
                raise block.failure
            blocks += [block.rows[:5]] if block.rows else []
    finally:
        system.engine.close()
    time, _, *values = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    shares = [
        np.split(each, _starts([len(s.selection[kind]) for s in setups])[1:-1], axis=1)
        for kind, each in enumerate(values)
    ]
    return [Rows(time, s.excitations[0].factor(time), *(share[at] for share in shares)) for at, s in enumerate(setups)]
