"""A frame as particles: its mesh and masses, and the engine that holds its state."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mdem.errors import ModelError
from mdem.model.analysis import Stage
from mdem.particle import staging
from mdem.particle.impact import (
    ImpactSettings,
    capsule_table,
    impact_controls,
    impact_settings,
    remove_capsules,
)
from mdem.particle.inertia import Inertia, real_inertia
from mdem.particle.joint_rules import apply_joint_rule
from mdem.particle.mesh import build_mesh
from mdem.particle.probe import Probe
from mdem.particle.tables import build_state
from mdem.particle.time_step import TimeStep, choose_time_step
from mdem.shared.excitation import Excitation
from mdem.shared.frame import Frame, Ints
from mdem.shared.loads import Loads, stage_loads
from mdem.shared.schedule import Schedule, Selection, plan_output
from mdem_kernels.engine import Engine
from mdem_kernels.layout import State

# In a large model, default output rows are at least this many steps apart.
LARGE_MODEL, STEPS_PER_ROW = 2000, 40


def refuse_unsupported(frame: Frame) -> None:
    if frame.model.options.element:
        raise ModelError('options.element chooses a finite element. Remove it, or use the solver "fe".')
    for index, stage in enumerate(frame.model.stages):
        arc_length = stage.control and stage.control.method == "arc-length"
        for key, used in (
            ("order", stage.order),
            ("iteration", stage.iteration),
            ("arc-length control", arc_length),
        ):
            if used:
                raise ModelError(
                    f'stages.{index}: the particle solver has no {key}. Remove it, or use the solver "fe".'
                )


class Discretisation:
    """All that can be known about a run before any state is made."""

    def __init__(self, frame: Frame) -> None:
        refuse_unsupported(frame)
        self.frame = frame
        self.mesh = build_mesh(frame)
        self.joints = apply_joint_rule(self.mesh)

    @cached_property
    def inertia(self) -> Inertia:
        return real_inertia(self.mesh, self.joints)

    @cached_property
    def impact(self) -> ImpactSettings | None:
        impact = self.frame.model.impact
        return impact_settings(self.frame, impact, self.inertia) if impact else None

    def time_step(self, stage: Stage) -> TimeStep:
        return choose_time_step(self.inertia, stage, Excitation(self.frame.model, stage), self.impact)

    def schedule(self, index: int) -> Schedule:
        stage = self.frame.model.stages[index]
        steps = STEPS_PER_ROW if self.mesh.contacts > LARGE_MODEL else 1
        return plan_output(stage, f"stages.{index}", steps * self.time_step(stage).longest)


class System:
    def __init__(
        self, plan: Discretisation, make_engine: Callable[[State], Engine], member_group: Ints | None = None
    ) -> None:
        self.plan, self.frame, self.mesh = plan, plan.frame, plan.mesh
        groups = np.zeros(len(self.frame.ends), np.int64) if member_group is None else member_group
        state = build_state(self.mesh, plan.joints, groups)
        if plan.impact:
            state = state._replace(capsules=capsule_table(self.mesh, plan.inertia, plan.impact.impact))
        self.engine = make_engine(state)
        self.known_breaks = np.zeros(self.mesh.contacts, bool)

    def enter_stage(self, index: int, final_factors: Sequence[float]) -> tuple[Loads, Loads]:
        """Take members out and put loads on. Doing it twice changes nothing."""
        gone = ~self.frame.present(index)
        held, active = stage_loads(self.frame, index, final_factors)
        staging.remove_members(self.engine, self.mesh, gone)
        springs = np.array([spring.owner for spring in self.plan.joints.supports], np.int64)
        staging.set_loads(self.engine, self.mesh, held, active, springs)
        staging.watch_tiles(self.engine, self.mesh)
        if self.plan.impact:
            remove_capsules(self.engine, self.mesh, gone)
        return held, active

    def set_impact(self, dt: float | None) -> None:
        if self.plan.impact:
            self.engine.set_controls(impact_controls(self.plan.impact, dt))

    def list_pairs(self) -> None:
        if self.plan.impact:
            self.engine.list_pairs()

    def probe(self, selection: Selection) -> Probe:
        return Probe(self.engine, self.mesh, self.plan.joints, selection)
