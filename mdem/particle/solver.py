"""The particle solver: one engine that runs stage after stage."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from mdem.mechanics.defaults.divisions import mesh_note
from mdem.mechanics.procedures.solver import AS_WRITTEN, Block, Course, Saved, state_digest
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.link_tables import failure_warnings
from mdem.mechanics.structure.loads import add_release, leaving_members, series_loads
from mdem.particle.backends.choosing import choose_backend
from mdem.particle.dynamics.stage import DynamicStage, Progress, stage_setup
from mdem.particle.falls import StrainLimitWatch
from mdem.particle.setup.patches import contact_loads, patch_heavy_loads
from mdem.particle.statics.first_order import enlarged
from mdem.particle.statics.stage import StaticStage
from mdem.particle.system import Discretisation, System
from mdem_kernels.arrays import Ints
from mdem_kernels.layout.declaring import Role
from mdem_kernels.layout.inventory import tables_with

# The others follow from the model.
SAVED_TABLES = tables_with(Role.TRIAL, Role.HISTORY)


class ParticleSolver:
    def __init__(self, frame: Frame, backend: str, threads: int | None) -> None:
        self.plan, self.orders = Discretisation(frame), [stage.order for stage in frame.model.stages]
        self.frame = self.plan.frame
        self.plan.check_output()
        moving = any(stage.type == "dynamic" for stage in frame.model.stages)
        self.notes, self.warnings = list(self.plan.inertia.notes if moving else ()), self.plan.warnings()
        choice = choose_backend(backend, threads, self.plan)
        self.backend = choice.name
        self.notes = [choice.reason, *mesh_note(frame, self.plan.mesh.divisions, "contacts"), *self.notes]
        self.warnings += [choice.warning] if choice.warning else []
        self.system, self.outline = System(self.plan, choice.make_engine), self.plan.mesh.outline
        self.final_factors: list[float] = []
        self.released = np.zeros((len(frame.points), 6))  # what the stage's leaving members exerted at its start
        self.progress = Progress()
        self.strain_limits = StrainLimitWatch(self.plan.mesh)

    def run_stage(self, index: int, course: Course = AS_WRITTEN) -> Iterator[Block]:
        failed = self.system.failed_links()
        for block in self._run_stage(index, course):
            before, failed = failed, self.system.failed_links()
            block.warnings += failure_warnings(before, failed, self.frame, index)
            block.warnings += self.strain_limits.warnings(block)
            yield enlarged(block) if self.orders[index] else block

    def _run_stage(self, index: int, course: Course) -> Iterator[Block]:
        stage, (held, active) = self.frame.model.stages[index], contact_loads(self.plan.mesh, index, self.final_factors)
        if not self.progress.steps_done and self.progress.step < 0:
            self.released = self.system.exerted_by(leaving_members(self.frame, index))
        add_release(self.frame, index, self.released, (held, active))
        parts = series_loads(self.frame, index)
        if parts:
            patch_heavy_loads(self.plan.mesh, parts)
        self.system.enter_stage(self.frame.present(index), held, active, parts)
        if stage.type == "static":
            static = StaticStage(self.system, index, active)
            yield from course.blocks(static.run())
            self.final_factors.append(static.factor)
            return
        setup = stage_setup(self.plan, index)
        setup = setup._replace(schedule=course.schedule(setup.schedule), goes_on=course.goes_on)
        if course.stretch:
            setup = setup._replace(excitations=course.stretch[:1])
        yield from DynamicStage(self.system, setup, self.progress).run()
        if not course.stretch:
            self.final_factors.append(setup.excitations[0].final_value(setup.schedule.duration))
        self.progress = Progress()

    def skip_stage(self, index: int) -> None:
        self.final_factors.append(0.0)

    def _digest(self) -> Ints:
        is_dynamic = [stage.type == "dynamic" for stage in self.frame.model.stages]
        steps = [f"{self.plan.time_step(index).longest:.6g}" for index in np.flatnonzero(is_dynamic).tolist()]
        return state_digest(self.frame, self.plan.mesh.divisions.tolist(), steps)

    def save(self) -> Saved:
        engine = self.system.engine
        tables = {name: engine.download(engine.in_use(name)) for name in SAVED_TABLES}
        own = {"final_factors": self.final_factors, "known_breaks": self.system.known_breaks, "released": self.released}
        own |= {"known_failures": self.system.failures.known, "stepping": self._digest()}
        own |= {"known_in_slabs": self.system.slab_failures.known} if self.system.slab_failures else {}
        return tables | own | asdict(self.progress)

    def can_restore(self, saved: Saved) -> bool:
        return np.array_equal(saved.get("stepping", ()), self._digest())

    def restore(self, saved: Saved) -> None:
        engine = self.system.engine
        engine.make_room(len(saved["pair_sides"]) // 2)
        for name in SAVED_TABLES:
            engine.send(getattr(engine.state, name), saved[name])
        self.final_factors, self.system.known_breaks = saved["final_factors"].tolist(), saved["known_breaks"]
        self.strain_limits = StrainLimitWatch(self.plan.mesh)  # a warning that was taken back must come again
        self.system.failures.known, self.released = saved["known_failures"], saved["released"]
        if self.system.slab_failures:
            self.system.slab_failures.known = saved["known_in_slabs"]
        values = {name: saved[name] for name in asdict(self.progress)}
        self.progress = Progress(**{name: each if each.ndim else each.item() for name, each in values.items()})

    def close(self) -> None:
        self.system.engine.close()
