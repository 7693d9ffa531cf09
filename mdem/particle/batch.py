"""Several small models side by side in one engine, so that together they fill its lanes."""

from collections.abc import Hashable, Sequence
from contextlib import closing

import numpy as np

from mdem.particle.backends import choose_backend
from mdem.particle.dynamics import DynamicStage, Progress, Setup, stage_setup
from mdem.particle.joining import in_turn, joined_loads, joined_plan, joined_selection, starts
from mdem.particle.preludes import run_preludes
from mdem.particle.system import Discretisation, System
from mdem.shared.loads import stage_loads
from mdem.shared.schedule import steps_in
from mdem.shared.solver import Block, Rows

TICKS_PER_TALLY = 20


def batch_key(plan: Discretisation) -> Hashable | None:
    """Models with the same key take the same steps. None for a model that must run alone."""
    model = plan.frame.model
    *earlier, stage = model.stages
    if stage.type != "dynamic" or any(each.type == "dynamic" for each in earlier) or model.impact:
        return None
    setup = stage_setup(plan, len(earlier))
    if setup.time_step.longest > setup.time_step.stable or model.options.joint_rule != "exact":
        return None
    steps = [steps_in(tick, setup.time_step.longest) for tick in (setup.schedule.tick, setup.schedule.remainder)]
    sizes = model.dimensions, len(model.nodes), len(model.members), len(model.stages)
    # The engine takes these from the batch's first model.
    shared = stage.damping.coefficients, bool(stage.ground.by_axis), model.options.modulus_factor
    return *sizes, setup.schedule, *steps, *shared


def run_batch(plans: Sequence[Discretisation], backend: str) -> list[Block]:
    """The rows and fractures of each model's last stage, without the energy. If any fails, all raise AnalysisError."""
    frames, last = [plan.frame for plan in plans], len(plans[0].frame.model.stages) - 1
    setups, plan = [stage_setup(each, last) for each in plans], joined_plan(plans)
    setup = setups[0]._replace(
        schedule=setups[0].schedule._replace(ticks_per_snapshot=setups[0].schedule.last + 1),
        time_step=setups[0].time_step._replace(
            member_gains=in_turn([each.time_step.member_gains for each in setups]),
            support_gains=in_turn([each.time_step.support_gains for each in setups]),
        ),
        excitations=[each.excitations[0] for each in setups],
        selection=joined_selection(frames, [each.selection for each in setups]),
        present=in_turn([each.present for each in setups]),
        ticks_per_tally=TICKS_PER_TALLY,
    )
    threads, blocks = 1 if backend == "cpu" else None, []
    system = System(plan, choose_backend(backend, threads, plan).make_engine)
    with closing(system.engine):
        factors = run_preludes(plans, system, backend, threads)
        loads = (stage_loads(frame, last, final) for frame, final in zip(frames, factors, strict=True))
        system.enter_stage(setup.present, *map(joined_loads, zip(*loads, strict=True)))
        for block in DynamicStage(system, setup, Progress()).run():
            if block.failure:
                raise block.failure
            blocks.append(block)
    return _share_out(blocks, setups)


def _share_out(blocks: Sequence[Block], setups: Sequence[Setup]) -> list[Block]:
    time, _, *values = map(np.concatenate, zip(*(block.rows[:5] for block in blocks if block.rows), strict=True))
    columns = [
        np.split(each, starts([len(setup.selection[kind]) for setup in setups])[1:-1], axis=1)
        for kind, each in enumerate(values)
    ]
    fractures = np.concatenate([block.fractures for block in blocks])
    fractures[:, 1], models = np.divmod(fractures[:, 1], len(setups))
    return [
        Block(
            1.0,
            Rows(time, setup.excitations[0].factor(time), *(each[at] for each in columns)),
            fractures=fractures[models == at],
        )
        for at, setup in enumerate(setups)
    ]
