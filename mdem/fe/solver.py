"""The FE solver: one structure that runs stage after stage."""

from collections.abc import Iterator

import numpy as np

from mdem.errors import AnalysisError, ModelError
from mdem.fe.arc_length import ArcLengthStage
from mdem.fe.dynamics import DynamicStage
from mdem.fe.elements.beam_column import BeamColumns
from mdem.fe.elements.interface import Elements
from mdem.fe.elements.total_lagrangian import TotalLagrangian
from mdem.fe.elements.updated_lagrangian import UpdatedLagrangian
from mdem.fe.masses import lumped_masses
from mdem.fe.mesh import build_mesh
from mdem.fe.modes import buckling_modes, unloading, vibration_modes
from mdem.fe.newmark_state import TICK, Motion
from mdem.fe.statics import StaticStage
from mdem.fe.structure import Structure
from mdem.fe.support import refuse_for_element, refuse_particle_features
from mdem.fe.units import units_for
from mdem.mechanics.defaults.divisions import mesh_note
from mdem.mechanics.procedures.schedule import check_output_size, plan_output
from mdem.mechanics.procedures.solver import AS_WRITTEN, Block, Course, Modes, Saved, Solver, state_digest
from mdem.mechanics.structure.excitation import refuse_support_jumps
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.link_tables import failure_warnings, link_failures
from mdem.mechanics.structure.loads import add_release, leaving_members, stage_loads
from mdem_kernels.arrays import Ints
from mdem_kernels.compiling.program import Program

OTHER_ELEMENTS: dict[str | None, type[Elements]] = {
    "updated-lagrangian": UpdatedLagrangian,
    "total-lagrangian": TotalLagrangian,
}
# An element that bends by more than this, in radians, is too long for its theory.
LARGEST_BEND = 0.6
MOVING = "static", "dynamic"


class FiniteElementSolver:
    backend = "cpu"

    def __init__(self, frame: Frame, *, for_modes: bool = False) -> None:
        if not for_modes:
            refuse_particle_features(frame)
        refuse_for_element(frame)
        refuse_support_jumps(frame.model)
        self.frame, mesh = frame, build_mesh(frame)
        for index, stage in enumerate(frame.model.stages):
            schedule = plan_output(stage, f"stages.{index}") if stage.type == "dynamic" else None
            check_output_size(frame, index, schedule, mesh.outline.first_point)
        program = Program(units_for(frame, for_modes), "the FE solver", laws=frame.laws)
        self.structure = Structure(OTHER_ELEMENTS.get(frame.model.options.element, BeamColumns)(mesh, program))
        self.outline = mesh.outline
        self.notes = [
            f"The mesh has {len(mesh.member):,} elements.",
            *mesh_note(frame, np.diff(mesh.first_element), "elements"),
        ]
        if not for_modes and any(stage.type == "dynamic" for stage in frame.model.stages):
            self.notes += lumped_masses(self.structure, frame.present(0))[1].notes()
        self.warnings: list[str] = []
        self.final_factors: list[float] = []
        self.released = np.zeros((len(frame.points), 6))  # what the stage's leaving members exerted at its start
        self.motion = Motion.at_rest(self.structure.size, len(mesh.member), len(frame.support_springs))

    def _enter(self, index: int, order: int) -> None:
        stage = self.frame.model.stages[index]
        held, active = stage_loads(self.frame, index, self.final_factors)
        add_release(self.frame, index, self.released, (held, active))
        self.structure.enter_stage(held, active, self.frame.present(index), order, stage.type in ("dynamic", "modal"))

    def run_stage(self, index: int, course: Course = AS_WRITTEN) -> Iterator[Block]:
        elements = self.structure.elements
        failed = link_failures(self.frame, elements.link_memories, elements.springs)
        for block in self._run_stage(index, course):
            before, failed = failed, link_failures(self.frame, elements.link_memories, elements.springs)
            block.warnings += failure_warnings(before, failed, self.frame, index)
            yield block

    def _run_stage(self, index: int, course: Course) -> Iterator[Block]:
        stage, structure = self.frame.model.stages[index], self.structure
        self._enter(index, stage.order or 0)
        with np.errstate(all="ignore"):
            if stage.type == "static":
                self.motion.halt()
                by_arc = stage.control and stage.control.method == "arc-length"
                yield from course.blocks((ArcLengthStage if by_arc else StaticStage)(structure, index).run())
                final = structure.factor
            else:
                dynamic = DynamicStage(structure, index, self.motion, course)
                yield from dynamic.run()
                final = dynamic.schedule.duration if dynamic.mixer else structure.factor
        self.motion.numbers[TICK] = -1
        if course.stretch:
            return
        self.final_factors.append(final)
        coming = [at for at, each in enumerate(self.frame.model.stages) if at > index and each.type in MOVING]
        self.released = structure.exerted_by(leaving_members(self.frame, coming[0])) if coming else self.released
        if isinstance(elements := structure.elements, BeamColumns) and not stage.order:
            bends = np.abs(elements.layout.resultants[:, 2:4]) * (
                structure.mesh.length[:, None] * self.frame.bending_flexibility[structure.mesh.member]
            )
            if bends.max() > LARGEST_BEND:
                name = self.frame.member_names[structure.mesh.member[bends.max(axis=1).argmax()]]
                yield Block(
                    1.0,
                    warnings=[f"members.{name}: one element bends by {bends.max():.2f} rad. Raise divisions."],
                )

    def find_modes(self, index: int) -> Modes:
        structure = self.structure
        order, saved = structure.elements.order, structure.save(history=False)
        self._enter(index, order)
        try:
            with unloading(structure.elements, structure.frame.size):
                find = vibration_modes if self.frame.model.stages[index].type == "modal" else buckling_modes
                return find(structure, index)
        finally:
            structure.restore(saved)

    def skip_stage(self, index: int) -> None:
        self.final_factors.append(0.0)

    def save(self) -> Saved:
        motion = {f"motion {name}": value for name, value in self.motion._asdict().items()}
        return (
            self.structure.save(history=True)
            | motion
            | {"stepping": self._digest()}
            | {"final_factors": self.final_factors, "order": self.structure.elements.order, "released": self.released}
        )

    def _digest(self) -> Ints:
        return state_digest(self.frame, self.structure.mesh.first_element.tolist(), Motion._fields)

    def can_restore(self, saved: Saved) -> bool:
        return np.array_equal(saved.get("stepping", ()), self._digest())

    def restore(self, saved: Saved) -> None:
        self.structure.restore(saved)
        self.final_factors, self.structure.elements.order = (
            saved["final_factors"].tolist(),
            int(saved["order"]),
        )
        self.released = saved["released"]
        self.structure.new_failures()  # those are in the results already
        self.motion = Motion(*(saved[f"motion {name}"] for name in Motion._fields))

    def close(self) -> None:
        pass


class ModeFinder:
    """Runs modal and buckling stages. Beside the particle solver it repeats the earlier stages to get their state."""

    def __init__(self, frame: Frame, solver: Solver) -> None:
        self.solver = solver if isinstance(solver, FiniteElementSolver) else FiniteElementSolver(frame, for_modes=True)
        moved = False
        for index, stage in enumerate(frame.model.stages):
            moved |= stage.type in ("static", "dynamic")
            if stage.type in ("modal", "buckling") and frame.model.options.joint_rule == "ye-xu":
                raise ModelError(f'stages.{index}: a {stage.type} stage needs joint_rule = "exact".')
            is_cut = any(each.stop for each in frame.model.stages[:index]) and self.solver is not solver
            if stage.type in ("modal", "buckling") and is_cut:
                raise ModelError(f'stages.{index}: a {stage.type} stage after a stop needs the solver "fe".')
            if stage.type in ("modal", "buckling") and moved and frame.model.impact:
                raise ModelError(f"stages.{index}: a {stage.type} stage knows nothing of impact. Put it first.")

    def find(self, index: int, *, broken: bool) -> Modes:
        solver = self.solver
        if broken:
            raise AnalysisError("Parts have broken, and the FE module that finds modes cannot follow that.")
        for earlier in range(len(solver.final_factors), index):
            if solver.frame.model.stages[earlier].type in ("modal", "buckling"):
                solver.skip_stage(earlier)
                continue
            for block in solver.run_stage(earlier):
                if block.failure:
                    raise block.failure
        return solver.find_modes(index)
