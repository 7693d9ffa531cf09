"""A dynamic stage: its start, its tangents, the cutting of failed steps, and its output."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mdem.errors import AnalysisError, ModelError
from mdem.fe import newmark
from mdem.fe.elements.beam_column import BeamColumns
from mdem.fe.elements.slabs import KNOWN, RATE, VISCOUS
from mdem.fe.masses import lumped_masses, turned_masses
from mdem.fe.mixing import Mixer
from mdem.fe.newmark_state import (
    DAMPING,
    FACTOR,
    HYSTERESIS,
    LONGEST_STEP,
    PLASTIC,
    SCALE,
    STEPS,
    TICK,
    TIME,
    Motion,
    Stepping,
)
from mdem.fe.recorder import Recorder
from mdem.fe.structure import Structure
from mdem.fe.time_step import automatic_step
from mdem.mechanics.procedures.mixing import set_support_motion
from mdem.mechanics.procedures.peaks import PeakFinder, merged
from mdem.mechanics.procedures.schedule import plan_output, select_output, steps_in
from mdem.mechanics.procedures.solver import Block, Course, Peaks, Rows, Snapshot, energy_floor
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.velocities import launch_of
from mdem_kernels.arrays import Floats
from mdem_kernels.laws.interface import STATIC_STEP
from mdem_kernels.layout import LANES, record, spring

MOST_HALVINGS = 12
STEADY_STEPS_PER_ROW = 4
# In these parts of a step no mass can move. The first is so short that rounding in a rotary inertia may defeat it.
JUMP_STEPS = 1e-5, 1e-3, 3e-2
# Steel that flows damps out what an iteration leaves over, and each further digit costs it a tangent.
ELASTIC, YIELDING = newmark.Effort(1e-13, 0.01, 5), newmark.Effort(1e-9, 0.1, 7)
# Blocks end at fixed ticks, and each starts with a fresh tangent, so a resumed run repeats the same arithmetic.
ELEMENT_STEPS_PER_BLOCK = 40_000
NO_INDICES = np.zeros(0, np.int32)
NO_TRIANGLE = np.zeros(0), NO_INDICES, NO_INDICES
NO_FACTORS = newmark.Triangles(NO_TRIANGLE, NO_TRIANGLE, np.zeros(0), NO_INDICES, NO_INDICES)


class DynamicStage:
    def __init__(self, structure: Structure, index: int, motion: Motion, course: Course) -> None:
        assert isinstance(structure.elements, BeamColumns)
        self.structure, self.elements, self.motion, frame = (
            structure,
            structure.elements,
            motion,
            structure.frame,
        )
        self.stage = stage = frame.model.stages[index]
        self.index, self.schedule = index, course.schedule(plan_output(stage, f"stages.{index}"))
        self.excitation = course.stretch[0] if course.stretch else Excitation(frame.model, stage)
        # A steady state is far more sensitive to an error in a period than a transient is.
        self.given_step = stage.dt or (course.stretch and self.schedule.tick / STEADY_STEPS_PER_ROW)
        self.mixer = Mixer(structure, index, self.excitation) if self.excitation.is_mixed else None
        self.masses, _ = lumped_masses(structure, frame.present(index))
        self.step = self._stepping()
        if not self.step.mass[structure.free].any():
            raise ModelError(
                f"stages.{index}: a dynamic stage needs mass that can move. Give a density, or add [masses]."
            )
        self.recorder = Recorder(structure, select_output(frame, stage))
        self.effort = YIELDING if frame.yields.any() or frame.slabs_can_fail else ELASTIC
        self.floor = 1e-6 * energy_floor(frame)
        self.factors, self.factored_step = NO_FACTORS, 0.0
        self.finder = PeakFinder(frame, frame.present(index), self.recorder.selection)
        self.awaited: list[Floats] = []  # for the steps in the recorder: their times, factors, and 1 for an output row
        self.rows: list[Rows] = []
        self.between: list[Rows] = []
        self.peaks: Peaks = {}
        self.snapshots: list[Snapshot] = []

    def _stepping(self) -> Stepping:
        structure, elements, frame = self.structure, self.elements, self.structure.frame
        is_free = np.zeros(structure.size)
        is_free[structure.free] = 1.0
        turns = structure.by_node(is_free)[:, 3:]
        inertia = self.masses[:, 3:, 3:] * turns[:, :, None] * turns[:, None]
        inertia = inertia[: len(inertia) * bool(frame.space and inertia.any())]
        owners = structure.mesh.first_element[[each.owner for each in frame.end_springs]]
        sizes: tuple[Any, ...] = (
            elements.dofs.shape,
            structure.size,
            elements.unknowns.shape,
            *[structure.size] * 3,
            *[len(structure.free)] * 3,
            (len(structure.special_nodes), 6),
        )
        return Stepping(
            structure.free,
            is_free,
            np.einsum("nii->ni", self.masses).ravel(),
            np.stack([inertia, np.linalg.pinv(inertia, 1e-3, hermitian=True)], axis=1).reshape(-1, 18),
            np.flatnonzero(np.append(elements.present[owners], np.ones(len(frame.support_springs), bool))),
            np.array(self.stage.damping.coefficients),
            np.ascontiguousarray(self.masses[structure.special_nodes][:, [1, 2, 0], [5, 3, 4]]),
            *map(np.zeros, sizes),
        )

    def run(self) -> Iterator[Block]:
        numbers, schedule = self.motion.numbers, self.schedule
        try:
            if numbers[TICK] < 0:
                self._start()
            per_tick = steps_in(schedule.tick, numbers[LONGEST_STEP])
            per_block = max(ELEMENT_STEPS_PER_BLOCK // (per_tick * len(self.elements.present)), 1)
            while (tick := int(numbers[TICK])) < schedule.last:
                self.factors = NO_FACTORS
                if tick < schedule.ticks:
                    self._run_ticks(tick, min(per_block, schedule.ticks - tick), schedule.tick)
                else:
                    self._run_ticks(tick, 1, schedule.remainder)
                yield self._flush()
        except AnalysisError as error:
            yield replace(self._flush(), failure=error, resumable=False)
        finally:
            self.elements.gain, self.structure.factor = 0.0, float(numbers[FACTOR])
            self.elements.law_step[0] = STATIC_STEP
            self.elements.layout.damping[:], self.structure.nodal.support_damping[:] = 0.0, 0.0
            self.elements.slab_damping[KNOWN] = 0.0

    def _drive(self, times: Floats, dt: float) -> Floats:
        factor = np.asarray if self.mixer else self.excitation.factor
        behind, now, ahead = (factor(times + shift) for shift in (-dt, 0.0, dt))
        rates = (ahead - behind) / (2 * dt), (ahead - 2 * now + behind) / dt**2
        return np.column_stack([now, *rates, self.excitation.ground(times), times])

    def _run_ticks(self, first: int, count: int, tick: float) -> None:
        per_tick = steps_in(tick, self.motion.numbers[LONGEST_STEP])
        dt = tick / per_tick
        schedule, steps = self.schedule, np.arange(1, count * per_tick + 1)
        times, ticks, ends_tick = first * schedule.tick + dt * steps, first + steps // per_tick, steps % per_tick == 0
        drive, done = self._drive(times, dt), 0
        times[ends_tick] = [schedule.time(each) for each in ticks[ends_tick].tolist()]
        is_row = ends_tick & schedule.has_row(ticks)
        shots = steps[ends_tick & schedule.has_snapshot(ticks)].tolist()
        for stop in [*shots, len(steps)]:
            while done < stop:
                if not self.recorder.room:
                    self._empty_recorder()
                part = slice(done, min(stop, done + self.recorder.room))
                self.awaited.append(np.array([times[part], drive[part, FACTOR], is_row[part]]))
                self._advance(times[part], drive[part], dt, 0)
                done, self.motion.numbers[TICK] = part.stop, ticks[part.stop - 1]
                if done in shots:
                    self.snapshots.append(self.structure.snapshot(times[done - 1]))

    def _solve(self, drive: Floats, dt: float, *, jump: bool = False, recorded: bool = False) -> int:
        """Step through the drive. Returns how far it got, with any failed step undone."""
        if not self.mixer:
            return self._take_steps(drive, dt, jump, recorded)
        for done in range(len(drive)):
            self.mixer.prepare(float(drive[done, TIME]), dt)
            if not self._take_steps(drive[done : done + 1], dt, jump, recorded):
                return done
        return len(drive)

    def _take_steps(self, drive: Floats, dt: float, jump: bool, recorded: bool) -> int:
        structure, elements, done, resumed = self.structure, self.elements, 0, False
        if dt != self.factored_step:
            self.factors, self.factored_step = NO_FACTORS, dt
        while True:
            orders = newmark.Orders(
                dt, elements.order, structure.composes, self.effort, self.floor, resumed, jump, recorded
            )
            state = elements.bars, elements.layout, elements.work, structure.nodal, self.step, self.motion
            steps, outcome = structure.program[newmark.take_steps](
                *state, self.recorder.trace, self.factors, drive[done:], orders
            )
            done, resumed = done + steps, True
            if outcome >= newmark.PARTED:
                elements.parted = outcome - newmark.PARTED
                elements.refuse_parting(f"At t = {drive[done - 1, TIME]:.6g} s")
            if outcome == newmark.DONE:
                return done
            if outcome == newmark.FAILED or not self._factorise(drive[done, FACTOR], dt, jump):
                structure.displacement[:], elements.unknowns[:] = self.step.start, self.step.start_unknowns
                self.factors = NO_FACTORS
                return done

    def _factorise(self, factor: float, dt: float, jump: bool) -> bool:
        structure, (mass_damping, stiffness_damping) = self.structure, self.step.damping
        structure.factor, self.elements.gain = factor, 0.0 if jump else newmark.RATE_GAIN * stiffness_damping / dt
        balance, masses = structure.balance(), self.masses
        if len(self.step.rotary) or (self.step.mass_moments.any() and not self.elements.order):
            masses = turned_masses(masses, structure.by_node(structure.displacement)[:, 3:])
        factors = balance and structure.factorise(balance, masses * (4 / dt**2 + 2 * mass_damping / dt))
        if not factors:
            return False
        lower, upper = factors.lu.L, factors.lu.U
        triangles = ((each.data, each.indices, each.indptr) for each in (lower, upper))
        self.factors = newmark.Triangles(
            next(triangles),
            next(triangles),
            upper.diagonal(),
            factors.lu.perm_r.copy(),
            factors.lu.perm_c.copy(),
        )
        return True

    def _advance(self, times: Floats, drive: Floats, dt: float, halvings: int) -> None:
        done = 0
        while (done := done + self._solve(drive[done:], dt, recorded=not halvings)) < len(drive):
            if halvings == MOST_HALVINGS:
                raise AnalysisError(
                    f"No equilibrium was found at t = {times[done]:.6g} s: {self._loosest()}. Try the particle solver."
                )
            halves = times[done] - np.array([dt / 2, 0.0])
            self._advance(halves, self._drive(halves, dt / 2), dt / 2, halvings + 1)
            if not halvings:
                self.recorder.keep(self.step.force, self.motion)
            done += 1

    def _loosest(self) -> str:
        return self.structure.describe_mode(self.step.correction)

    def _start(self) -> None:
        """Freedoms without mass jump to equilibrium, and the rest then have their true initial acceleration."""
        structure, motion, step, numbers = self.structure, self.motion, self.step, self.motion.numbers
        structure.factor = numbers[FACTOR] = float(self._drive(np.zeros(1), 1.0)[0, FACTOR])
        if self.mixer:
            self.mixer.prepare(0.0, 1.0)
        self._carry_over()
        self.elements.law_step[0] = 0.0
        motion.drift[:], motion.trend[:], numbers[[TICK, STEPS, SCALE]] = motion.velocity, 0.0, 0.0
        structure.sound_balance()
        numbers[SCALE] = self.elements.bars.energy[self.elements.present, 0].sum()
        numbers[LONGEST_STEP] = self.given_step or self._automatic_step()
        before, drive = structure.displacement.copy(), self._drive(np.zeros(1), numbers[LONGEST_STEP])
        if not any(self._solve(drive, part * numbers[LONGEST_STEP], jump=True) for part in JUMP_STEPS):
            raise AnalysisError(f"A part without mass has no equilibrium: {self._loosest()}. Give it mass.")
        moves = step.is_free * (step.mass > 0)
        motion.inertia_force[:] = (structure.nodal.residual + step.carried - step.damping[0] * motion.momentum) * moves
        motion.acceleration[:] = np.divide(
            motion.inertia_force, step.mass, out=np.zeros(structure.size), where=moves > 0
        )
        special = structure.special_nodes
        motion.swing[special, 3:] = step.swung[:, 3:] - step.damping[0] * motion.swing[special, :3]
        numbers[HYSTERESIS] = structure.spring_field(step.live_springs, spring.DISSIPATED).sum()
        laws = self.elements.axial_laws[self.elements.present]
        numbers[HYSTERESIS] += self.elements.springs[laws[laws > 0] + spring.DISSIPATED * LANES].sum()
        numbers[PLASTIC] = self.elements.plastic_work[0]
        motion.ledger[[record.EXTERNAL, record.DAMPING, record.JOINT, record.PLASTIC, record.FRACTURE]] = 0.0
        jumped, structure.displacement[:] = structure.displacement.copy(), before
        self.awaited.append(np.array([[0.0], [numbers[FACTOR]], [1.0]]))
        self.recorder.keep(step.force, motion)
        self.snapshots.append(structure.snapshot(0.0))
        structure.displacement[:] = jumped

    def _automatic_step(self) -> float:
        """Under several series, the shortest that any of them needs."""
        if not self.mixer:
            return automatic_step(self.structure, self.masses, self.motion.momentum, self.excitation, self.stage)
        steps, names = [], self.stage.series_names
        for name, alone in zip(names, np.eye(len(names)), strict=True):
            self.mixer.put_on(self.excitation.factors(np.zeros(1))[0], alone)
            own = self.excitation.alone(name)
            steps.append(automatic_step(self.structure, self.masses, self.motion.momentum, own, self.stage))
        return min(steps)

    def _launch(self) -> None:
        mesh, velocity = self.structure.mesh, self.structure.by_node(self.motion.velocity)
        launch = launch_of(mesh.frame, self.index)
        elements = np.flatnonzero(launch.members[mesh.member])
        members = mesh.member[elements]
        along = mesh.start[elements] + mesh.frame.offsets[members, 0]
        velocity[mesh.nodes[elements, 0], :3] = launch.along(mesh.frame, members, along)
        velocity[np.flatnonzero(launch.nodes), :3] = launch.velocity[launch.nodes]

    def _carry_over(self) -> None:
        """The last stage's motion and damping forces, with this stage's masses and coefficient."""
        structure, motion, (_, damping), before = (
            self.structure,
            self.motion,
            self.step.damping,
            self.motion.numbers[DAMPING],
        )
        motion.damping_resultants[:] = damping * (
            motion.damping_resultants / before if before else motion.resultant_rates
        )
        motion.spring_force[:, 1] = damping * (
            motion.spring_force[:, 1] / before if before else motion.spring_force[:, 2]
        )
        in_slabs = self.elements.slab_damping
        in_slabs[VISCOUS] = damping * (in_slabs[VISCOUS] / before if before else in_slabs[RATE])
        if self.stage.velocity:
            self._launch()
        motion.velocity[:], motion.numbers[DAMPING] = motion.velocity * self.step.is_free, damping
        if self.stage.remove or self.stage.velocity:
            masses, (slides, spins) = (
                turned_masses(self.masses, structure.by_node(structure.displacement)[:, 3:]),
                np.split(structure.by_node(motion.velocity)[..., None], 2, axis=1),
            )
            motion.momentum[:] = (
                np.hstack([masses[:, :3, :3] @ slides, masses[:, 3:, 3:] @ spins]).ravel() * self.step.is_free
            )
            motion.swing[:, :3] = (masses[:, :3, 3:] @ spins)[..., 0]

    def _empty_recorder(self) -> None:
        time, factor, is_row = np.hstack([np.zeros((3, 0)), *self.awaited])
        rows, self.awaited = self.recorder.flush(time, self.excitation.factor(time) if self.mixer else factor), []
        if self.mixer:
            dt = self.motion.numbers[LONGEST_STEP] or self.schedule.tick
            set_support_motion(rows, self.recorder.selection.nodes, self.mixer.parts, self.excitation, dt)
        # What holds a support's own mass to the ground, or moves it, is part of its reaction.
        carried = rows.nodes[:, :, 2] + np.pad(self.excitation.ground(rows.time), ((0, 0), (0, 3)))[:, None]
        rows.nodes[:, :, 3] += self.recorder.held * self.step.mass[self.recorder.node_dofs] * carried
        is_row = is_row[: len(rows.time)] > 0
        self.rows.append(rows if is_row.all() else rows.chosen(is_row))
        self.between.append(rows.chosen(~is_row))
        self.peaks = merged(self.peaks, self.finder.in_rows(self.between[-1]))

    def _flush(self) -> Block:
        self._empty_recorder()
        numbers, schedule = self.motion.numbers, self.schedule
        rows, between = (Rows(*map(np.concatenate, zip(*each, strict=True))) for each in (self.rows, self.between))
        step = schedule.tick / steps_in(schedule.tick, numbers[LONGEST_STEP] or schedule.tick)
        facts = {"steps": int(numbers[STEPS]), "elements": len(self.elements.present), "time_step": step}
        listings, part = self.recorder.listings, numbers[TICK] / schedule.last
        block = Block(part, rows, self.peaks, between, listings, self.snapshots, facts=facts, resumable=True)
        block.fractures = self.structure.new_failures()
        self.rows, self.between, self.peaks, self.snapshots = [], [], {}, []
        return block
