"""Several small models side by side in one engine, so that together they fill its lanes."""

from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from mdem.particle.backends import choose_backend
from mdem.particle.dynamics import DynamicStage, Progress, stage_setup
from mdem.particle.inertia import Inertia
from mdem.particle.system import Discretisation, System
from mdem.shared.frame import Frame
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
    return model.dimensions, setup.schedule, *steps, stage.damping.coefficients, bool(stage.ground.by_axis)


def _starts(sizes: Sequence[int]) -> list[int]:
    return [0, *np.cumsum(sizes).tolist()]


def _joined_arrays(parts: Sequence[Any]) -> dict[str, Any]:
    names = [field.name for field in fields(parts[0]) if isinstance(getattr(parts[0], field.name), np.ndarray)]
    return {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}


def _joined_plan(plans: Sequence[Discretisation], nodes: list[int], members: list[int]) -> Discretisation:
    """Each model keeps the mesh and the inertia that it would have alone."""
    frames = [plan.frame for plan in plans]
    profiles = _starts([len(frame.profiles) for frame in frames])
    joined: dict[str, Any] = _joined_arrays(frames) | {
        "node_index": {
            f"{at}: {name}": nodes[at] + i for at, f in enumerate(frames) for name, i in f.node_index.items()
        },
        "member_index": {
            f"{at}: {name}": members[at] + i for at, f in enumerate(frames) for name, i in f.member_index.items()
        },
        "ends": np.concatenate([frame.ends + nodes[at] for at, frame in enumerate(frames)]),
        "profiles": [profile for frame in frames for profile in frame.profiles],
        "profile_index": np.concatenate([frame.profile_index + profiles[at] for at, frame in enumerate(frames)]),
        "given_divisions": np.concatenate([plan.mesh.divisions for plan in plans]),
        "end_springs": [s._replace(owner=s.owner + members[at]) for at, f in enumerate(frames) for s in f.end_springs],
        "support_springs": [
            s._replace(owner=s.owner + nodes[at]) for at, f in enumerate(frames) for s in f.support_springs
        ],
    }
    plan = Discretisation(Frame(model=frames[0].model, **joined))
    inertias: list[Inertia] = [each.inertia for each in plans]
    plan.inertia = replace(inertias[0], **_joined_arrays(inertias))
    return plan


def _joined_loads(loads: Sequence[Loads], members: list[int]) -> Loads:
    patches = [
        patch._replace(member=patch.member + members[at]) for at, each in enumerate(loads) for patch in each.patches
    ]
    nodal, movement, uniform = (np.concatenate(arrays) for arrays in list(zip(*loads, strict=True))[:3])
    return Loads(nodal, movement, uniform, patches)


def run_batch(plans: Sequence[Discretisation], backend: str) -> list[Rows]:
    """Each model's rows, without the energy. If any blows up, the whole batch raises AnalysisError."""
    frames, setups = [plan.frame for plan in plans], [stage_setup(plan, 0) for plan in plans]
    starts = [_starts([len(getattr(frame, name)) for frame in frames]) for name in ("points", "ends", "end_springs")]
    plan = _joined_plan(plans, starts[0], starts[1])
    groups = np.repeat(np.arange(len(plans)), np.diff(starts[1]))
    choice = choose_backend(backend, 1 if backend == "cpu" else None, plan)
    system, present = (
        System(plan, choice.make_engine, groups),
        np.concatenate([each.present for each in setups]),
    )
    held, active = (
        _joined_loads(loads, starts[1]) for loads in zip(*(stage_loads(f, 0, []) for f in frames), strict=True)
    )
    system.enter_stage(present, held, active)
    selection = Selection(
        *(np.concatenate([s.selection[kind] + starts[kind][at] for at, s in enumerate(setups)]) for kind in range(3))
    )
    schedule = setups[0].schedule._replace(ticks_per_snapshot=setups[0].schedule.last + 1)
    setup = setups[0]._replace(
        schedule=schedule,
        excitations=[s.excitations[0] for s in setups],
        selection=selection,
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
