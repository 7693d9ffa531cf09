"""A dynamic stage: its start, its tangents, the cutting of failed steps, and its output."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mdem.errors import AnalysisError, ModelError
from mdem.fe import newmark
from mdem.fe.elements.beam_column import BeamColumns
from mdem.fe.masses import lumped_masses, turned_masses
from mdem.fe.newmark_state import (
    FACTOR,
    HYSTERESIS,
    LONGEST_STEP,
    PLASTIC,
    SCALE,
    STEPS,
    TICK,
    Motion,
    Stepping,
)
from mdem.fe.recorder import Recorder
from mdem.fe.structure import Structure
from mdem.fe.time_step import automatic_step
from mdem.shared.excitation import Excitation
from mdem.shared.frame import Floats
from mdem.shared.schedule import plan_output, select_output, steps_in
from mdem.shared.solver import Block, Snapshot, energy_floor
from mdem_kernels.layout import record, spring

MOST_HALVINGS = 12
# Steel that flows damps out what an iteration leaves over, and each further digit costs it a tangent.
ELASTIC, YIELDING = newmark.Effort(1e-13, 0.01, 5), newmark.Effort(1e-9, 0.1, 7)
# Blocks end at fixed ticks, and each starts with a fresh tangent, so a resumed run repeats the same arithmetic.
ELEMENT_STEPS_PER_BLOCK = 40_000
NO_INDICES = np.zeros(0, np.int32)
NO_TRIANGLE = np.zeros(0), NO_INDICES, NO_INDICES
NO_FACTORS = newmark.Triangles(NO_TRIANGLE, NO_TRIANGLE, np.zeros(0), NO_INDICES, NO_INDICES)


class DynamicStage:
    def __init__(self, structure: Structure, index: int, motion: Motion) -> None:
        assert isinstance(structure.elements, BeamColumns)
        self.structure, self.elements, self.motion, frame = (
            structure,
            structure.elements,
            motion,
            structure.frame,
        )
        self.stage = stage = frame.model.stages[index]
        self.excitation, self.schedule = Excitation(frame.model, stage), plan_output(stage, f"stages.{index}")
        self.masses = lumped_masses(structure, frame.present(index))
        self.step = self._stepping()
        if not self.step.mass[structure.free].any():
            raise ModelError(
                f"stages.{index}: a dynamic stage needs mass that can move. Give a density, or add [masses]."
            )
        self.recorder = Recorder(structure, select_output(frame, stage))
        self.effort = YIELDING if frame.yields.any() else ELASTIC
        self.floor = 1e-6 * energy_floor(frame)
        self.factors, self.factored_step = NO_FACTORS, 0.0
        self.energies: list[Floats] = []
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
        )
        return Stepping(
            structure.free,
            is_free,
            np.einsum("nii->ni", self.masses).ravel(),
            np.stack([inertia, np.linalg.pinv(inertia, 1e-3, hermitian=True)], axis=1).reshape(-1, 18),
            np.flatnonzero(np.append(elements.present[owners], np.ones(len(frame.support_springs), bool))),
            np.array(self.stage.damping.coefficients),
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
            self.elements.layout.damping[:], self.structure.nodal.support_damping[:] = 0.0, 0.0

    def _drive(self, times: Floats, dt: float) -> Floats:
        behind, now, ahead = (self.excitation.factor(times + shift) for shift in (-dt, 0.0, dt))
        rates = (ahead - behind) / (2 * dt), (ahead - 2 * now + behind) / dt**2
        return np.column_stack([now, *rates, self.excitation.ground(times)])

    def _run_ticks(self, first: int, count: int, tick: float) -> None:
        per_tick = steps_in(tick, self.motion.numbers[LONGEST_STEP])
        dt = tick / per_tick
        times = first * self.schedule.tick + dt * np.arange(1, count * per_tick + 1)
        drive = self._drive(times, dt)
        for start in range(0, len(times), per_tick):
            self._advance(times[start : start + per_tick], drive[start : start + per_tick], dt, 0)
            self.motion.numbers[TICK] += 1
            self._record(drive[start + per_tick - 1])

    def _solve(self, drive: Floats, dt: float, *, jump: bool = False) -> int:
        """Step through the drive. Returns how far it got, with any failed step undone."""
        structure, elements, done, resumed = self.structure, self.elements, 0, False
        if dt != self.factored_step:
            self.factors, self.factored_step = NO_FACTORS, dt
        while True:
            orders = newmark.Orders(dt, elements.order, structure.composes, self.effort, self.floor, resumed, jump)
            state = elements.bars, elements.layout, elements.work, structure.nodal, self.step, self.motion
            steps, outcome = newmark.take_steps(*state, self.factors, drive[done:], orders)
            done, resumed = done + steps, True
            if outcome == newmark.DONE:
                return done
            if outcome == newmark.FAILED or not self._factorise(drive[done, FACTOR], dt, jump):
                structure.displacement[:], elements.unknowns[:] = self.step.start, self.step.start_unknowns
                self.factors = NO_FACTORS
                return done

    def _factorise(self, factor: float, dt: float, jump: bool) -> bool:
        structure, (mass_damping, stiffness_damping) = self.structure, self.step.damping
        structure.factor, self.elements.gain = factor, 0.0 if jump else 2 * stiffness_damping / dt
        balance, masses = structure.balance(), self.masses
        if len(self.step.rotary):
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
        while (done := done + self._solve(drive[done:], dt)) < len(drive):
            if halvings == MOST_HALVINGS:
                raise AnalysisError(
                    f"No equilibrium was found at t = {times[done]:.6g} s: {self._loosest()}. Try the particle solver."
                )
            halves = times[done] - np.array([dt / 2, 0.0])
            self._advance(halves, self._drive(halves, dt / 2), dt / 2, halvings + 1)
            done += 1

    def _loosest(self) -> str:
        return self.structure.describe_mode(self.step.correction)

    def _start(self) -> None:
        """Freedoms without mass jump to equilibrium, and the rest then have their true initial acceleration."""
        structure, motion, step, numbers = self.structure, self.motion, self.step, self.motion.numbers
        structure.factor = numbers[FACTOR] = float(self.excitation.factor(np.zeros(1))[0])
        motion.damping_stress[:], motion.spring_force[:], motion.velocity[:] = (
            0.0,
            0.0,
            motion.velocity * step.is_free,
        )
        motion.momentum[:] = (
            np.einsum(
                "nij,nj->ni",
                turned_masses(self.masses, structure.by_node(structure.displacement)[:, 3:]),
                structure.by_node(motion.velocity),
            ).ravel()
            * step.is_free
        )
        motion.drift[:], motion.trend[:], numbers[[TICK, STEPS, SCALE]] = motion.velocity, 0.0, 0.0
        numbers[LONGEST_STEP] = self.stage.dt or automatic_step(
            structure, self.masses, motion.momentum, self.excitation, self.stage
        )
        before, drive = structure.displacement.copy(), self._drive(np.zeros(1), numbers[LONGEST_STEP])
        if not self._solve(drive, 1e-5 * numbers[LONGEST_STEP], jump=True):
            raise AnalysisError(f"A part without mass has no equilibrium: {self._loosest()}. Give it mass.")
        moves = step.is_free * (step.mass > 0)
        motion.inertia_force[:] = (structure.nodal.residual + step.carried - step.damping[0] * motion.momentum) * moves
        motion.acceleration[:] = np.divide(
            motion.inertia_force, step.mass, out=np.zeros(structure.size), where=moves > 0
        )
        numbers[HYSTERESIS] = structure.spring_field(step.live_springs, spring.DISSIPATED).sum()
        numbers[PLASTIC] = self.elements.plastic_work[0]
        motion.ledger[[record.EXTERNAL, record.DAMPING, record.JOINT, record.PLASTIC]] = 0.0
        jumped, structure.displacement[:] = structure.displacement.copy(), before
        self._record(drive[0])
        structure.displacement[:] = jumped

    def _record(self, now: Floats) -> None:
        motion, tick = self.motion, int(self.motion.numbers[TICK])
        if self.schedule.has_row(tick):
            self.recorder.keep(self.schedule.time(tick), now[FACTOR], self.step.force, motion)
            self.energies.append(motion.ledger.copy())
        if self.schedule.has_snapshot(tick):
            self.snapshots.append(self.structure.snapshot(self.schedule.time(tick)))

    def _flush(self) -> Block:
        rows, numbers, schedule = self.recorder.flush(), self.motion.numbers, self.schedule
        if rows:
            # What holds a support's own mass to the ground, or moves it, is part of its reaction.
            rows.nodes[:, :, 3] += (
                self.recorder.held
                * self.step.mass[self.recorder.node_dofs]
                * (rows.nodes[:, :, 2] + np.pad(self.excitation.ground(rows.time), ((0, 0), (0, 3)))[:, None])
            )
            rows = rows._replace(energy=np.array(self.energies))
        step = schedule.tick / steps_in(schedule.tick, numbers[LONGEST_STEP] or schedule.tick)
        facts = {"steps": int(numbers[STEPS]), "elements": len(self.elements.present), "time_step": step}
        block = Block(numbers[TICK] / schedule.last, rows, self.snapshots, facts=facts, resumable=True)
        self.energies, self.snapshots = [], []
        return block
