"""A dynamic stage: central differences in blocks of steps, with rows recorded on the way."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mdem.errors import AnalysisError
from mdem.mechanics.procedures.mixing import set_support_motion
from mdem.mechanics.procedures.peaks import PeakFinder, merged, peak_of
from mdem.mechanics.procedures.schedule import DEFAULT_ROWS, Schedule, Selection, select_output, steps_in
from mdem.mechanics.procedures.solver import Block, Peaks, Rows, energy_floor, energy_scale, imbalance
from mdem.mechanics.structure.excitation import Excitation, moves_supports
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.loads import series_loads
from mdem.particle.dynamics.peaks import PeakWatch
from mdem.particle.inertia.nodes import wobble_hint
from mdem.particle.inertia.time_step import TimeStep, check_stable, damping_memory
from mdem.particle.setup import stage_entry
from mdem.particle.setup.clusters import TIE_ANGLE
from mdem.particle.setup.impact import sleep_controls
from mdem.particle.setup.launching import launch_particles
from mdem.particle.system import Discretisation, System
from mdem_kernels.arrays import Flags, Floats
from mdem_kernels.engine import Window
from mdem_kernels.layout import contact, control, drive, node, record
from mdem_kernels.layout.record import LEDGER_TERMS

BLOCK_SECONDS = 0.5
CONTACT_STEPS_PER_CALL = 5_000_000
# Rows that lie far apart leave room to sum the energies between them.
FEWEST_STEPS_A_LOOK, MOST_STEPS_A_LOOK = 40, 200
BLOW_UP = 0.9  # imbalance over the peak energy
# As parts of the yield strain: the residual before a step's last Newton pass, and how far a fibre may go unexamined.
YIELD_PASSES, YIELD_TOLERANCE, YIELD_SLACK = 8, 0.1, 2e-3
# Bent debris trembles at the edge of yield, and would be examined in every step.
DEBRIS_SLACK = 1e-2
TRACE = 1e-20
INSTANT = 1e-6  # of a step
CUMULATIVE = np.isin(range(LEDGER_TERMS), record.CUMULATIVE_TERMS)


@dataclass
class Progress:
    """Where a stage has got to. Its whole ticks are one leg, and any shorter last tick a second."""

    leg: int = 0
    step: int = -1  # before the leg has started
    steps_done: int = 0
    ledger_offset: Floats = field(default_factory=lambda: np.zeros(LEDGER_TERMS))
    first_energy: Floats = field(default_factory=lambda: np.zeros(LEDGER_TERMS))
    peak_energy: float = 0.0


class Setup(NamedTuple):
    stage_index: int
    schedule: Schedule
    time_step: TimeStep
    excitations: Sequence[Excitation]  # one for each model of a batch
    selection: Selection
    present: Flags
    ticks_per_tally: int = 1  # more where the energy serves only to find a blow-up
    goes_on: bool = False  # from an earlier stretch of the same stage


def stage_setup(plan: Discretisation, index: int) -> Setup:
    frame, stage = plan.frame, plan.frame.model.stages[index]
    excitations, selection = [Excitation(frame.model, stage)], select_output(frame, stage)
    return Setup(index, plan.schedule(index), plan.time_step(index), excitations, selection, frame.present(index))


def drive_rows(excitations: Sequence[Excitation], start: float, dt: float, first: int, count: int) -> Floats:
    """The drive for the steps `first` to `first + count` of a leg that begins at the time `start`."""
    times = start + dt * np.arange(first - 1, first + count + 2)
    factor = np.column_stack([excitation.factor(times) for excitation in excitations])
    if excitations[0].is_mixed:
        factor = np.column_stack([times, excitations[0].factors(times)])
    if first == 0:
        factor[0] = 2 * factor[1] - factor[2]
    behind, now, ahead = factor[:-2], factor[1:-1], factor[2:]
    rates, rows = np.diff(factor, axis=0) / dt, np.zeros((count + 1, factor.shape[1], drive.FIELDS))
    rows[..., drive.TIME], rows[..., drive.FACTOR] = times[1:-1, None], now
    rows[..., drive.FACTOR_AHEAD], rows[..., drive.FACTOR_CHANGE] = (now + ahead) / 2, (ahead - behind) / 2
    rows[..., drive.RATE_BEHIND], rows[..., drive.RATE_AHEAD] = rates[:-1], rates[1:]
    for group, excitation in enumerate(excitations):
        if excitation.shakes:
            rows[:, group, drive.GROUND :] = excitation.ground(times[1:-1])
    return rows


def felt_damping(frame: Frame, index: int, *, earlier: bool = False) -> float:
    """The stiffness damping of a stage, or of the last one before it.

    A stage without any keeps a trace if the next has some, since that needs the rate of stress from its first step.
    """
    stages = [(at, each) for at, each in enumerate(frame.model.stages) if each.type in ("static", "dynamic")]
    place = [at for at, _ in stages].index(index) - earlier
    if place < 0 or stages[place][1].type == "static":
        return 0.0
    own, *coming = (each.damping.coefficients[1] for _, each in stages[place : place + 2])
    return own or TRACE * sum(coming)


class DynamicStage:
    def __init__(self, system: System, setup: Setup, progress: Progress) -> None:
        self.system, self.engine, self.progress = system, system.engine, progress
        self.index, self.schedule, self.time_step, self.excitations, selection, self.present = setup[:6]
        self.ticks_per_tally, self.goes_on = setup.ticks_per_tally, setup.goes_on
        self.series_loads = series_loads(system.frame, self.index)
        self.stage, self.probe = system.frame.model.stages[self.index], system.probe(selection)
        self.steps_per_tick = steps_in(self.schedule.tick, self.time_step.longest)
        self.times: list[float] = []
        self.are_rows: list[bool] = []  # the others are looks, which serve only for peaks
        self.watch = PeakWatch(system, selection, PeakFinder(system.frame, self.present, selection))
        self.peaks: Peaks = {}
        self.drive_start = 0.0, 0.0, 0  # the leg's start, its step, and the first step in the drive

    def run(self) -> Iterator[Block]:
        check_stable(self.time_step)
        system, schedule, progress = self.system, self.schedule, self.progress
        frame, present = system.frame, self.present
        held = system.plan.joints.held
        if progress.steps_done or progress.step >= 0:
            # The nodes have their masses from the checkpoint, to the bit.
            stage_entry.set_strand_inertia(self.engine, system.mesh, system.plan.inertia, present)
        else:
            if self.stage.velocity:
                launch_particles(self.engine, system.mesh, self.index)
            system.set_inertia(system.plan.inertia, frame.lumped_mass(present), held, present)
        legs = [(0, schedule.ticks, schedule.tick, self.steps_per_tick)]
        if schedule.remainder:
            legs.append((schedule.ticks, 1, schedule.remainder, steps_in(schedule.remainder, self.time_step.longest)))
        while progress.leg < len(legs):
            yield from self._run_leg(*legs[progress.leg])
            progress.leg, progress.step = progress.leg + 1, -1

    def _run_leg(self, first_tick: int, ticks: int, tick: float, per_tick: int) -> Iterator[Block]:
        engine, progress, dt = self.engine, self.progress, tick / per_tick
        start, total = first_tick * self.schedule.tick, ticks * per_tick
        capacity = len(engine.state.drive) // (drive.FIELDS * int(engine.controls[control.GROUPS])) - 1
        per_call = max(CONTACT_STEPS_PER_CALL // self.system.mesh.contacts, 20)
        looks = (
            1
            if self.ticks_per_tally > 1
            else per_tick // min(max(total // DEFAULT_ROWS, FEWEST_STEPS_A_LOOK), MOST_STEPS_A_LOOK)
        )
        per_look = steps_in(per_tick, max(looks, 1))
        self._set_physics(dt)
        engine.set_drive(drive_rows(self.excitations, start, dt, max(progress.step, 0), 0))
        if progress.step < 0:
            self._start(dt, first_tick)
        elif self.series_loads:
            # A checkpoint does not hold the loads, and a step that does nothing else mixes them.
            self._set_scheme(1.0, 0.0, 0.0, forces=False)
            engine.advance(1)
        half = self.stage.damping.coefficients[0] * dt / 2
        self._set_scheme((1 - half) / (1 + half), dt / (1 + half), dt, forces=True)
        loaded_to, due = progress.step, time.monotonic() + BLOCK_SECONDS
        while progress.step < total:
            if self.probe.is_full or time.monotonic() > due:
                yield self._flush((start + progress.step * dt) / self.schedule.duration)
                due = time.monotonic() + BLOCK_SECONDS
            if progress.step == loaded_to:
                self._collect_peaks()
                count = min(capacity, total - progress.step)
                rows = drive_rows(self.excitations, start, dt, progress.step, count)
                engine.set_drive(rows)
                self.drive_start, loaded_to = (start, dt, progress.step), loaded_to + count
                self._note_factors(rows)
            steps = min(per_look - progress.step % per_tick % per_look, per_tick - progress.step % per_tick)
            steps = min(steps, loaded_to - progress.step, per_call)
            engine.advance(steps)
            progress.step += steps
            progress.steps_done += steps
            if progress.step % per_tick == 0:
                self._record(first_tick + progress.step // per_tick)
            elif progress.step % per_tick % per_look == 0:
                self._keep(start + progress.step * dt, is_row=False)
        yield self._flush((start + total * dt) / self.schedule.duration)
        progress.ledger_offset = progress.ledger_offset + self.probe.energies()[:LEDGER_TERMS] * CUMULATIVE
        # Bring the velocities level with the positions, for whatever comes next.
        self._set_scheme(1 / (1 + half), dt / 2 / (1 + half), 0.0, forces=False)
        engine.advance(1)

    def _set_physics(self, dt: float) -> None:
        mass, stiffness = self.stage.damping.coefficients[0], felt_damping(self.system.frame, self.index)
        self.system.set_impact(dt)
        if impact := self.system.plan.impact:
            self.engine.set_controls(sleep_controls(impact, self.system.frame.model, self.index, dt))
        # Steel that depends on the rate must be examined in every step, however little its strain has moved.
        feels_time = any(law.depends_on_rate for law in self.system.frame.laws.steels)
        slack = DEBRIS_SLACK if impact else YIELD_SLACK
        gains = self.time_step.member_gains, self.time_step.support_gains
        stage_entry.set_damping(self.engine, self.system.mesh, *(damping_memory(stiffness, each, dt) for each in gains))
        self.engine.set_controls(
            {
                control.TIME_STEP: dt,
                control.TIE_FREQUENCY: TIE_ANGLE / dt,
                control.MASS_DAMPING: mass,
                control.STIFFNESS_DAMPING: stiffness,
                control.BODY_FORCES: bool(mass or self.stage.ground.by_axis),
                control.COMMIT: 1.0,
                control.YIELD_PASSES: YIELD_PASSES,
                control.YIELD_TOLERANCE: YIELD_TOLERANCE,
                control.YIELD_SLACK: 0.0 if feels_time else slack,
            }
        )

    def _set_scheme(self, keep: float, kick: float, drift: float, *, forces: bool) -> None:
        scheme = {control.KEEP: keep, control.KICK: kick, control.DRIFT: drift}
        self.engine.set_controls(
            scheme
            | {control.MOVE: kick != 0, control.FORCES: forces, control.LEDGER: drift != 0, control.LAW_STEP: drift}
        )

    def _start(self, dt: float, first_tick: int) -> None:
        """Find the true initial acceleration, and from it the velocity half a step before the start."""
        progress = self.progress
        if first_tick == 0 and not self.goes_on:
            before = felt_damping(self.system.frame, self.index, earlier=True)
            stage_entry.scale_damping(
                self.engine, self.engine.controls[control.STIFFNESS_DAMPING] / before if before else 0.0
            )
        self.system.list_pairs()
        self.system.clusters.forget_factors(self.engine)
        if first_tick == 0 and self.system.clusters.bodies and moves_supports(self.system.frame.model):
            self._catch_up_with_supports(INSTANT * dt)
        self._set_scheme(1.0, 0.0, 0.0, forces=True)
        self.engine.advance(1)
        self._set_scheme(1 + self.stage.damping.coefficients[0] * dt / 2, -dt / 2, 0.0, forces=False)
        self.engine.advance(1)
        energy = self.probe.energies()[:LEDGER_TERMS]
        progress.step, progress.ledger_offset = 0, progress.ledger_offset - energy * CUMULATIVE
        if first_tick == 0:
            progress.first_energy = energy + progress.ledger_offset
            self._record(0)

    def _catch_up_with_supports(self, instant: float) -> None:
        """What is tied to a support follows it at once when it starts or stops at speed."""
        self.engine.set_controls({control.TIE_CATCH_UP: 1 / instant})
        self._set_scheme(1.0, 0.0, 0.0, forces=True)
        self.engine.advance(1)
        self.engine.set_controls({control.TIE_CATCH_UP: 0.0})
        self._set_scheme(1.0, instant, 0.0, forces=False)
        self.engine.advance(1)

    def _note_factors(self, rows: Floats) -> None:
        rows = rows[:, 1:2] if self.series_loads else rows
        peak = peak_of(rows[:, 0, drive.TIME], rows[..., drive.FACTOR])
        self.peaks = merged(self.peaks, {"load_factors": peak} if peak.shape[1] > 1 else {"load_factor": peak[:, 0]})

    def _collect_peaks(self) -> None:
        if self.drive_start[1]:
            self.peaks = merged(self.peaks, self.watch.collect(*self.drive_start))

    def _record(self, tick: int) -> None:
        time = self.schedule.time(tick)
        shot_time = time if self.schedule.has_snapshot(tick) else None
        is_row = bool(self.schedule.has_row(tick))
        self._keep(
            time, is_row, not is_row or tick % self.ticks_per_tally == 0 or tick == self.schedule.last, shot_time
        )

    def _keep(self, time: float, is_row: bool, tally: bool = True, shot_time: float | None = None) -> None:
        self.probe.keep_row(tally, shot_time)
        self.times.append(time)
        self.are_rows.append(is_row)

    def _flush(self, part: float) -> Block:
        system, progress, times, are_rows = (
            self.system,
            self.progress,
            np.array(self.times),
            np.array(self.are_rows, bool),
        )
        kept = self.probe.flush(times, self.excitations[0].factor(times))
        assert kept.energy is not None
        if self.series_loads:
            self._add_support_motion(kept)
        breaks, energies = kept.energy[are_rows, record.BREAKS], kept.energy[:, :LEDGER_TERMS] + progress.ledger_offset
        rows, energy = kept if are_rows.all() else kept.chosen(are_rows), energies[are_rows]
        if not are_rows.all():
            self.peaks = merged(self.peaks, {"energy": peak_of(times[~are_rows], energies[~are_rows])})
        self._collect_peaks()
        block = Block(part, rows._replace(energy=energy), self.peaks, None, self.probe.listings, resumable=True)
        block.snapshots = self.probe.take_snapshots()
        block.between = None if are_rows.all() else kept.chosen(~are_rows)
        self.times, self.are_rows, self.peaks = [], [], {}
        if len(breaks):
            block.fractures = system.new_fractures(self.probe)
        if np.isin(block.fractures[:, 3], contact.PARTING_CAUSES).any() and self.stage.damping.coefficients[0]:
            block.warnings.append(
                f"stages.{self.index}: pieces have broken, and the mass part of the damping brakes their fall. "
                "Use damping = { stiffness = ... } alone for a collapse."
            )
        block.facts = {
            "time_step": self.schedule.tick / self.steps_per_tick,
            "governor": self.time_step.governor,
            "steps": progress.steps_done,
            "elements": system.mesh.contacts,
        }
        self._check_energy(block, energy)
        return block

    def _add_support_motion(self, rows: Rows) -> None:
        """Under several series the engine knows only the speed of a support."""
        nodes, dt = self.probe.selection.nodes, self.schedule.tick / self.steps_per_tick
        accelerations = set_support_motion(rows, nodes, self.series_loads, self.excitations[0], dt)
        masses = Window(self.engine, "nodes", node.FIELDS, nodes, range(node.MASS, node.MASS + 3)).read()
        rows.nodes[:, :, 3, :3] += masses * accelerations[..., :3]

    def _check_energy(self, block: Block, energy: Floats) -> None:
        progress, floor = self.progress, energy_floor(self.system.frame)
        assert block.rows is not None
        with np.errstate(all="ignore"):
            peaks = np.maximum.accumulate(np.maximum(energy_scale(energy), max(progress.peak_energy, floor)))
            error = np.abs(imbalance(energy, progress.first_energy))
        # A load that rises from zero has done no work by its first step, so all the energy is then imbalance.
        is_first_step = block.rows.time < 1.5 * block.facts["time_step"]
        sound = (error < BLOW_UP * peaks) | (is_first_step & np.isfinite(error))
        if sound.all():
            progress.peak_energy = float(peaks.max(initial=progress.peak_energy))
            return
        kept = int(sound.argmin())
        failed = float(block.rows.time[kept])
        block.rows, block.resumable = block.rows.chosen(slice(kept)), False
        block.peaks, block.between = {}, None
        block.snapshots = [snapshot for snapshot in block.snapshots if snapshot.time < failed]
        block.fractures = block.fractures[block.fractures[:, 0] < failed]
        block.failure = AnalysisError(
            f"The run blew up by t = {failed:g} s, most of all in member {self.probe.most_energetic_member()!r}. "
            f"The likely cause is a load so large that the step of {block.facts['time_step']:.3g} s became unstable. "
            "Check the loads and their units, or give a smaller dt." + wobble_hint(self.system.frame)
        )
