"""Several small models side by side in one engine, so that together they fill its lanes."""

from collections.abc import Hashable, Sequence
from contextlib import closing
from functools import reduce

import numpy as np

from mdem.errors import AnalysisError
from mdem.mechanics.procedures.peaks import PeakFinder, merged
from mdem.mechanics.procedures.schedule import steps_in
from mdem.mechanics.procedures.solver import (
    IMBALANCE_WARNING,
    Block,
    Peaks,
    Rows,
    energy_floor,
    energy_scale,
    imbalance,
)
from mdem.mechanics.structure.frame import Frame
from mdem.particle.backends.choosing import choose_backend
from mdem.particle.batches.merging import in_turn, joined_loads, joined_plan, joined_selection, starts
from mdem.particle.batches.statics import run_preludes
from mdem.particle.dynamics.stage import CUMULATIVE, DynamicStage, Progress, Setup, stage_setup
from mdem.particle.falls import strain_concentration
from mdem.particle.setup.patches import contact_loads
from mdem.particle.system import Discretisation, System
from mdem_kernels.arrays import Floats

TICKS_PER_TALLY = 20


def batch_key(plan: Discretisation) -> Hashable | None:
    """Models with the same key take the same steps. None for a model that must run alone."""
    model = plan.frame.model
    *earlier, stage = model.stages
    if stage.type != "dynamic" or any(each.type == "dynamic" for each in earlier) or model.impact:
        return None
    if (
        plan.frame.needs_laws
        or plan.frame.whole
        or stage.output.sections
        or any(each.stop or each.velocity or isinstance(each.series, dict) for each in model.stages)
        or strain_concentration(plan.mesh).max() > 1  # only a single run can tell whether that matters
        or plan.frame.rigid.any()
        or any(s.removes_gradually for s in model.stages)
    ):
        return None
    setup = stage_setup(plan, len(earlier))
    if setup.time_step.longest > setup.time_step.stable or model.options.joint_rule != "exact":
        return None
    steps = [steps_in(tick, setup.time_step.longest) for tick in (setup.schedule.tick, setup.schedule.remainder)]
    sizes = model.dimensions, len(model.nodes), len(model.members), len(model.stages)
    # The engine takes these from the batch's first model.
    shared = stage.damping.coefficients, bool(stage.ground.by_axis), model.options.modulus_factor
    return *sizes, setup.schedule, *steps, *shared


class Ledgers:
    """One for each model, since the sum of all would hide a small model's imbalance."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        self.first: Floats | None = None
        self.worst, self.peaks = np.zeros(len(frames)), np.array([energy_floor(frame) for frame in frames])

    def add(self, energies: Sequence[Floats]) -> None:
        for energy in energies:
            self.first = energy if self.first is None else self.first
            own = energy - self.first * CUMULATIVE
            self.worst = np.maximum(self.worst, np.abs(imbalance(energy, self.first)))
            self.peaks = np.maximum(self.peaks, energy_scale(own))


def run_batch(plans: Sequence[Discretisation], backend: str) -> list[Block]:
    """The rows and fractures of each model's last stage, without the energy.

    If any fails, or has an imbalance to warn of, all raise AnalysisError.
    """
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
        loads = (contact_loads(each.mesh, last, final) for each, final in zip(plans, factors, strict=True))
        held, active = map(joined_loads, zip(*loads, strict=True))
        system.enter_stage(setup.present, held, active)
        stage, ledgers = DynamicStage(system, setup, Progress()), Ledgers(frames)
        for block in stage.run():
            if block.failure:
                raise block.failure
            blocks.append(block)
            ledgers.add(stage.probe.take_model_energies())
    if (ledgers.worst > IMBALANCE_WARNING * ledgers.peaks).any():
        raise AnalysisError("A model of the batch has an energy imbalance.")
    return _share_out(blocks, setups, frames)


def _own_peaks(peaks: Peaks, setups: Sequence[Setup], frames: Sequence[Frame]) -> list[Peaks]:
    nodes, members, springs = np.array([list(map(len, setup.selection[:3])) for setup in setups]).T
    supports = np.array(
        [frame.supported[each.selection.nodes].sum() for frame, each in zip(frames, setups, strict=True)]
    )
    counts = {"displacement": nodes, "velocity": nodes, "acceleration": nodes, "reaction": supports}
    counts |= {"end_force": members, "end_moment": members, "joint": springs}
    parts = {
        name: np.split(peaks[name], np.cumsum(each)[:-1], axis=1) for name, each in counts.items() if name in peaks
    }
    # The columns of all models lie in the order of their tops, and the models take turns in that.
    tops = [
        PeakFinder(frame, each.present, each.selection).columns.tops * len(frames) + at
        for at, (frame, each) in enumerate(zip(frames, setups, strict=True))
    ]
    every = np.sort(np.concatenate(tops))
    parts["drift"] = [peaks["drift"][:, np.searchsorted(every, own)] for own in tops]
    parts["load_factor"] = list(peaks["load_factors"].T)
    return [{name: each[at] for name, each in parts.items()} for at in range(len(setups))]


def _share_out(blocks: Sequence[Block], setups: Sequence[Setup], frames: Sequence[Frame]) -> list[Block]:
    time, _, *values = map(np.concatenate, zip(*(block.rows[:7] for block in blocks if block.rows), strict=True))
    stations = blocks[-1].listings["stations"].copy()
    stations[:, 0], station_models = np.divmod(stations[:, 0], len(setups))
    counts = [[len(setup.selection[kind]) for setup in setups] for kind in range(3)]
    counts += [np.bincount(station_models.astype(int), minlength=len(setups)).tolist(), [0] * len(setups)]
    columns = [np.split(each, starts(count)[1:-1], axis=1) for each, count in zip(values, counts, strict=True)]
    fractures = np.concatenate([block.fractures for block in blocks])
    fractures[:, 1], models = np.divmod(fractures[:, 1], len(setups))
    peaks = _own_peaks(reduce(merged, (block.peaks for block in blocks)), setups, frames)
    warnings = list(dict.fromkeys(warning for block in blocks for warning in block.warnings))
    return [
        Block(
            1.0,
            Rows(time, setup.excitations[0].factor(time), *(each[at] for each in columns)),
            peaks[at],
            listings={"stations": stations[station_models == at]},
            fractures=fractures[models == at],
            warnings=[each for each in warnings if (models == at).any()],
        )
        for at, setup in enumerate(setups)
    ]
