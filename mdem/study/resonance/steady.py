"""Shaking a frame at one frequency after another, each from the last state, until its response repeats."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from mdem.errors import AnalysisError
from mdem.mechanics.laws.own_laws import explaining_own_laws
from mdem.mechanics.procedures.rejoining import whole_block
from mdem.mechanics.procedures.schedule import Schedule
from mdem.mechanics.procedures.solver import AS_WRITTEN, Block, Course, Rows, Solver, copied
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.frame import Frame
from mdem.model.model import Model, unchecked_copy
from mdem.preparing import prepared_frame
from mdem.results.in_memory import HeldResults
from mdem.results.quantities import history
from mdem.running import make_solver
from mdem.study.sweep_runs import Outcome
from mdem_kernels.arrays import Floats
from mdem_kernels.layout import contact, record

ROWS_PER_CYCLE, FEWEST_CYCLES = 32, 9
SETTLED = 0.002  # of the amplitude: how much any cycle of the last third may differ from the last one
# Neighbours whose complex amplitudes differ by this part get a point between them, down to this part of the frequency.
APART, FINEST = 0.25, 0.002
AIM = 0.8  # of that difference
# Settling is slow just before a jump. Past this many unsettled points in a row, their differences mean nothing.
SLOW_POINTS = 4
SLIGHT = 0.05  # of the largest amplitude so far


class Point(NamedTuple):
    omega: float
    amplitude: float  # half the range over a cycle
    phase: float  # degrees by which the first harmonic lags the excitation
    joint_damping: float
    cycles: int
    settled: bool
    jump: bool = False  # from the point before

    @property
    def phasor(self) -> complex:
        return complex(self.amplitude * np.exp(-1j * math.radians(self.phase)))


def _first_harmonic(cycle: Floats) -> complex:
    """A sin(w t - p) gives A exp(-i p)."""
    return complex(2j * np.fft.rfft(cycle)[1] / len(cycle))


def has_settled(cycles: Floats) -> bool:
    """Every sample is compared, so that a free vibration of any mode shows."""
    recent = cycles[-(len(cycles) // 3) - 1 :]
    return bool(np.abs(recent - cycles[-1]).max() <= SETTLED * np.ptp(cycles[-1]) / 2)


def _half_range(cycle: Floats) -> float:
    """With the peaks between the samples."""
    return float(np.ptp(8 * np.fft.irfft(np.fft.rfft(cycle), 8 * len(cycle)))) / 2


def _joint_damping(energy: Floats) -> float:
    """The equivalent viscous ratio: the joints' loss in a cycle, over 4 pi times the largest kinetic energy."""
    loss, kinetic = energy[-1, record.JOINT] - energy[0, record.JOINT], energy[:, record.KINETIC]
    # A kinetic energy that goes as a sine squared peaks at twice its mean.
    return max(float(loss / (8 * math.pi * kinetic[1:].mean())), 0.0) if kinetic.any() else 0.0


class Shaker:
    def __init__(self, frame: Frame, solver: Solver, result: str, most_cycles: int) -> None:
        self.frame, self.solver, self.result, self.most_cycles = frame, solver, result, most_cycles
        self.index, self.unit, self.goes_on = len(frame.model.stages) - 1, "", False
        self.warnings = list(solver.warnings)
        for index in range(self.index):
            self._run(index, AS_WRITTEN)

    def _run(self, index: int, course: Course) -> list[Block]:
        blocks = []
        for block in self.solver.run_stage(index, course):
            if block.failure:
                raise block.failure
            if np.isin(block.fractures[:, 3], contact.PARTING_CAUSES).any():
                raise AnalysisError("A member or joint broke.")
            blocks.append(whole_block(self.solver.frame, self.solver.outline, index, block))
            self.warnings += [each for each in block.warnings if each not in self.warnings]
        return blocks

    def _excitation(self, omega: float, duration: float) -> Excitation:
        """In a steady state, a delay is a phase."""
        model = self.solver.frame.model
        series = {
            name: each.model_copy(update={"omega": omega, "phase": each.phase - omega * each.delay, "delay": 0.0})
            for name, each in model.series.items()
        }
        return Excitation(
            unchecked_copy(model, series=series), model.stages[-1].model_copy(update={"duration": duration})
        )

    def _cycles(self, excitation: Excitation, count: int) -> tuple[Floats, Floats]:
        """The result as (cycles, samples), and the energies over the last cycle."""
        ticks = count * ROWS_PER_CYCLE
        schedule = Schedule(excitation.duration, excitation.duration / ticks, ticks, 1, ticks + 1)
        blocks = self._run(self.index, Course(stretch=(excitation, schedule), goes_on=self.goes_on))
        rows = Rows(*map(np.concatenate, zip(*(each.rows for each in blocks if each.rows), strict=True)))
        results = HeldResults(self.frame, Block(1.0, rows, listings=blocks[-1].listings))
        _, self.unit, values = history(results, results.stages[0], self.result)
        self.goes_on = True
        assert rows.energy is not None
        # A sample at the end of a stretch serves as the first of its last cycle.
        return np.roll(values[1:].reshape(count, -1), 1, axis=1), rows.energy[-ROWS_PER_CYCLE - 1 :]

    def settle(self, omega: float) -> Point:
        cycles = np.zeros((0, ROWS_PER_CYCLE))
        while not len(cycles) or not (has_settled(cycles) or len(cycles) >= self.most_cycles):
            count = min(max(FEWEST_CYCLES, len(cycles) // 4), self.most_cycles - len(cycles))
            excitation = self._excitation(omega, count * 2 * math.pi / omega)
            more, energy = self._cycles(excitation, count)
            cycles = np.vstack([cycles, more])
        lag = excitation.series[0].phase - float(np.angle(_first_harmonic(cycles[-1])))
        phase = (math.degrees(lag) + 90) % 360 - 90
        return Point(omega, _half_range(cycles[-1]), phase, _joint_damping(energy), len(cycles), has_settled(cycles))

    def sweep(self, omegas: Sequence[float]) -> Iterator[Point]:
        """Each step is sized by how much the last one changed the response. One that changes too much is taken back."""
        yield (last := self.settle(omegas[0]))
        saved, largest, step = copied(self.solver.save()), last.amplitude, omegas[0] + omegas[-1]
        unsettled = 0 if last.settled else SLOW_POINTS  # in a row
        for goal in omegas[1:]:
            while last.omega != goal:
                parts = math.ceil(abs(goal - last.omega) / step - 1e-6)
                point = self.settle(goal if parts <= 1 else float(f"{last.omega + (goal - last.omega) / parts:.7g}"))
                size, taken = max(point.amplitude, last.amplitude, SLIGHT * largest), abs(point.omega - last.omega)
                change = abs(point.phasor - last.phasor) / (APART * size) if size and unsettled < SLOW_POINTS else 0.0
                if change > 1 and taken > FINEST * last.omega:
                    self.solver.restore(copied(saved))
                    step = taken * max(AIM / change, 1 / 3)
                    continue
                step = math.inf if change > 1 else max(taken * AIM / max(change, AIM / 3), FINEST * last.omega / 2)
                yield (last := point._replace(jump=change > 1))
                saved, largest = copied(self.solver.save()), max(largest, last.amplitude)
                unsettled = 0 if last.settled else unsettled + 1


class Sweeper(NamedTuple):
    """Even runs go up through the frequencies, and odd ones down."""

    omegas: tuple[float, ...]
    result: str
    most_cycles: int

    def sweep(self, run: int, model: Model, solver_name: str, backend: str, threads: int | None) -> Outcome:
        frame, points = prepared_frame(model), list[Point]()
        with explaining_own_laws(), closing(make_solver(frame, solver_name, backend, threads)) as solver:
            shaker, message = Shaker(frame, solver, self.result, self.most_cycles), ""
            try:
                for point in shaker.sweep(self.omegas[:: -1 if run % 2 else 1]):
                    points.append(point)
            except AnalysisError as error:
                message = f"{f'After {points[-1].omega:g} rad/s: ' if points else ''}{error}"
        return Outcome(run, [], [shaker.unit], message, shaker.warnings, points)
