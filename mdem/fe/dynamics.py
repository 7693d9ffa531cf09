"""A dynamic stage by Newmark's average acceleration, written in momenta so that massless freedoms do no harm."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mdem.errors import AnalysisError, ModelError
from mdem.fe.elements.beam_column import BeamColumns
from mdem.fe.elements.rotations import compose_turns
from mdem.fe.ledger import Ledger
from mdem.fe.linear_algebra import Factors
from mdem.fe.masses import lumped_masses, turned_masses
from mdem.fe.recorder import Recorder
from mdem.fe.structure import Balance, Structure
from mdem.fe.time_step import accurate_step
from mdem.shared.excitation import Excitation
from mdem.shared.frame import Floats
from mdem.shared.schedule import plan_output, select_output, steps_in
from mdem.shared.solver import Block, Snapshot, energy_floor
from mdem_kernels.layout import spring

TOLERANCE = 1e-13  # on the work of the residual
MOST_ITERATIONS, MOST_HALVINGS = 25, 12
# Blocks end at fixed ticks, and each starts with a fresh tangent, so a resumed run repeats the same arithmetic.
ELEMENT_STEPS_PER_BLOCK = 20_000


@dataclass
class Motion:
    """All that passes from one step to the next, beyond the structure's own state."""

    velocity: Floats
    acceleration: Floats
    momentum: Floats
    inertia_force: Floats  # the rate of momentum
    stress: Floats  # of the elements, and their damping stress
    damping_stress: Floats
    spring_force: Floats  # of the support springs, and their damping force
    damping_force: Floats
    ledger: Floats
    tick: int = -1
    steps: int = 0
    longest_step: float = 0.0

    @classmethod
    def at_rest(cls, structure: Structure) -> "Motion":
        vectors, stresses = np.zeros((6, structure.size)), np.zeros((2, len(structure.mesh.member), 6))
        return cls(
            vectors[0],
            vectors[1],
            vectors[2],
            vectors[3],
            stresses[0],
            stresses[1],
            vectors[4],
            vectors[5],
            np.zeros(8),
        )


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
        self.mass_damping, self.stiffness_damping = stage.damping.coefficients
        self.rest_masses = self.masses = lumped_masses(structure, frame.present(index))
        self.diagonal = np.einsum("nii->ni", self.masses).ravel()
        if not self.diagonal[structure.free].any():
            raise ModelError("A dynamic stage needs mass that can move. Give a density, or add [masses].")
        self.tumbles = frame.space and bool(self.masses[:, 3:, 3:].any())
        self.is_free = np.zeros(structure.size)
        self.is_free[structure.free] = 1.0
        self.ground_masses = self.diagonal * np.tile(np.eye(3, 6), structure.mesh.node_count)
        self.recorder, self.ledger = (
            Recorder(structure, select_output(frame, stage)),
            Ledger(structure, self.elements),
        )
        self.floor = 1e-6 * energy_floor(frame)
        self.factors: tuple[float, Factors] | None = None
        self.energies: list[Floats] = []
        self.snapshots: list[Snapshot] = []

    def run(self) -> Iterator[Block]:
        motion, schedule = self.motion, self.schedule
        try:
            if motion.tick < 0:
                self._start()
            self.balance = self._refresh()
            per_tick = steps_in(schedule.tick, motion.longest_step)
            per_block = max(ELEMENT_STEPS_PER_BLOCK // (per_tick * len(self.elements.present)), 1)
            while motion.tick < schedule.last:
                start, stop = schedule.time(motion.tick), schedule.time(motion.tick + 1)
                count = steps_in(stop - start, motion.longest_step)
                dt = (schedule.tick if motion.tick < schedule.ticks else schedule.remainder) / count
                for step in range(count):
                    self._advance(start + step * dt, dt, 0)
                motion.tick += 1
                self._record()
                if motion.tick % per_block == 0 or motion.tick == schedule.last:
                    yield self._flush()
                    self.balance = self._refresh()
        except AnalysisError as error:
            yield replace(self._flush(), failure=error, resumable=False)
        finally:
            self._set_damping(0.0, still=True)

    def _refresh(self) -> Balance:
        self.factors = None
        self._set_damping(0.0)
        self._turn_masses()
        balance = self.structure.sound_balance()
        self.ledger.mark(balance, self._ground_force(self.schedule.time(self.motion.tick)), self._dashpots())
        return balance

    def _turn_masses(self) -> None:
        if self.tumbles and self.structure.composes:
            self.masses = turned_masses(
                self.rest_masses, self.structure.by_node(self.structure.displacement)[:, 3:]
            )

    def _times_mass(self, vector: Floats, masses: Floats) -> Floats:
        if not self.tumbles:
            return self.diagonal * vector
        return np.einsum(
            "nij,nj->ni", masses, vector.reshape(-1, 6) * self.is_free.reshape(-1, 6)
        ).ravel() + (self.diagonal * vector * (1 - self.is_free))

    def _ground_force(self, at: float) -> Floats | float:
        return (
            -self.excitation.ground(np.array([at]))[0] @ self.ground_masses
            if self.stage.ground.by_axis
            else 0.0
        )

    def _dashpots(self) -> Floats | float:
        return self.mass_damping * self.motion.momentum * self.is_free if self.mass_damping else 0.0

    def _set_damping(self, gain: float, *, still: bool = False) -> None:
        """The trapezoidal rule for beta times the rate of stress. With no gain, the damping stays as it is."""
        motion, sign = self.motion, 0.0 if still else -1.0 if gain else 1.0
        self.elements.gain = self.structure.gain = gain
        self.elements.layout.damping[:] = sign * motion.damping_stress - gain * motion.stress
        self.structure.support_damping[:] = sign * motion.damping_force - gain * motion.spring_force

    def _start(self) -> None:
        """Freedoms without mass jump to equilibrium, and the rest then have their true initial acceleration."""
        structure, motion = self.structure, self.motion
        structure.factor = float(self.excitation.factor(np.zeros(1))[0])
        motion.damping_stress[:], motion.damping_force[:], motion.ledger[:], motion.tick, motion.steps = (
            0,
            0,
            0,
            0,
            0,
        )
        self._turn_masses()
        motion.velocity *= self.is_free
        motion.momentum[:] = self._times_mass(motion.velocity, self.masses)
        before, ground = structure.save(history=False), self._ground_force(0.0)
        first = self._refresh()
        motion.longest_step = self.stage.dt or min(
            self._automatic_step(first), self.excitation.longest_step / 2
        )
        if not self._iterate(
            1e-5 * motion.longest_step,
            lambda change: ground - 4e10 / motion.longest_step**2 * self._times_mass(change, self.masses),
        ):
            raise AnalysisError(f"A part without mass has no equilibrium: {self._loosest()}. Give it mass.")
        structure.commit()
        self._keep_stresses(0.0)
        motion.inertia_force[:] = (
            (self.balance.residual + ground - self._dashpots()) * self.is_free * (self.diagonal > 0)
        )
        motion.acceleration[:] = self.ledger.over_mass(motion.inertia_force, self.masses)
        self.ledger.mark(self.balance, ground, self._dashpots())
        jumped = structure.displacement.copy()
        structure.displacement[:] = before["displacement"]
        self._record()
        structure.displacement[:] = jumped

    def _automatic_step(self, balance: Balance) -> float:
        structure, free, duration = self.structure, self.structure.free, self.schedule.duration
        factors = structure.factorise(balance, self.masses / duration**2)
        if factors is None:
            return duration / 1000
        times = np.linspace(
            0.0, duration, min(steps_in(duration, self.excitation.longest_step) * 2, 200_000) + 1000
        )
        sudden = balance.residual + self._ground_force(0.0)
        sources: list[tuple[Floats, Callable[[Floats], Floats]]] = [(sudden[free], np.ones_like)]
        sources.append((self.motion.momentum[free] / duration, lambda frequency: frequency * duration))
        patterns = [structure.load_rate(balance), *self.ground_masses]
        for pattern, history in zip(
            patterns, [self.excitation.factor(times), *self.excitation.ground(times).T], strict=True
        ):
            if np.ptp(history):
                rate = np.abs(np.diff(history)).max() / times[1] / np.ptp(history)
                sources.append(
                    (
                        pattern[free] * np.ptp(history),
                        lambda frequency, rate=rate: np.minimum(2 * rate / frequency, 1),
                    )
                )  # type: ignore[misc]
        mass = structure.assembler.matrix(
            [0 * balance.response.stiffness, 0 * balance.support_stiffness, self.masses]
        )
        return accurate_step(
            factors,
            mass,
            [each for each in sources if each[0].any()],
            duration,
            self.stage.damping.coefficients,
        )

    def _change_since(self, start: Floats) -> Floats:
        structure = self.structure
        change = structure.displacement - start
        if structure.composes:
            turns = structure.by_node(start)[:, 3:], structure.by_node(structure.displacement)[:, 3:]
            structure.by_node(change)[:, 3:] = compose_turns(*turns, -1.0)
        return change

    def _iterate(
        self, dt: float, other_forces: Callable[[Floats], Floats], start: Floats | None = None
    ) -> bool:
        """Newton's method, with the tangent kept from step to step for as long as it converges fast."""
        structure, free = self.structure, self.structure.free
        start = structure.displacement.copy() if start is None else start
        fresh, last = self.factors is None or self.factors[0] != dt, np.inf
        for iteration in range(MOST_ITERATIONS):
            balance = structure.balance(tangent=fresh)
            if balance is None:
                return False
            if fresh:
                factors = structure.factorise(balance, self.masses * (4 / dt**2 + 2 * self.mass_damping / dt))
                self.factors = factors and (dt, factors)
            if self.factors is None:
                return False
            self.change = self._change_since(start)
            residual = (balance.residual + other_forces(self.change))[free]
            self.correction = self.factors[1].solve(residual)
            work = abs(self.correction @ residual)
            if work <= TOLERANCE * self.ledger.scale + self.floor or (iteration and work <= 1e-18 * last):
                self.balance = balance
                return True
            if not work < np.inf:
                return False
            self.ledger.scale = (
                max(self.ledger.scale, work) if not iteration and not self.motion.steps else self.ledger.scale
            )
            # Halving a step that does harm breaks the cycle that a corner in a law can cause.
            structure.move(self.correction * (0.5 if iteration > 3 and work > 0.5 * last else 1.0))
            fresh, last = work > 1e-3 * last or iteration > 3, work
        return False

    def _advance(self, at: float, dt: float, halvings: int) -> None:
        structure, motion = self.structure, self.motion
        saved, ground = structure.save(history=False), self._ground_force(at + dt)
        gain, masses = 2 * self.stiffness_damping / dt, self.masses
        if gain:
            self._set_damping(gain)
        guess = dt * motion.velocity * (halvings == 0)
        structure.move(
            guess[structure.free], float(self.excitation.factor(np.array([at + dt]))[0]) - structure.factor
        )
        if self.tumbles:
            self._turn_masses()
        mean = (masses + self.masses) / 2 if self.tumbles else masses
        carried = ground + motion.inertia_force + (4 / dt + self.mass_damping) * motion.momentum
        rate = (2 / dt + self.mass_damping) * 2 / dt
        if not self._iterate(
            dt, lambda change: carried - rate * self._times_mass(change, mean), saved["displacement"]
        ):
            structure.restore(saved)
            self.masses, self.factors = masses, None
            if halvings == MOST_HALVINGS:
                raise AnalysisError(
                    f"No equilibrium was found at t = {at:.6g} s: {self._loosest()}. Try the particle solver."
                )
            self._advance(at, dt / 2, halvings + 1)
            self._advance(at + dt / 2, dt / 2, halvings + 1)
            return
        structure.commit()
        self._update_rates(at + dt, dt, mean)
        self._keep_stresses(gain)
        motion.ledger += self.ledger.step(self.balance, self.change, ground, self._dashpots(), self.is_free)
        motion.steps += 1

    def _update_rates(self, at: float, dt: float, masses: Floats) -> None:
        motion, moving = self.motion, self.diagonal * self.is_free > 0
        momentum = 2 / dt * self._times_mass(self.change, masses) - motion.momentum
        motion.inertia_force[:] = 2 / dt * (momentum - motion.momentum) - motion.inertia_force
        velocity = self.change / dt
        acceleration = (velocity - motion.velocity) / dt
        if self.tumbles:
            moving &= self.structure.translation_weight > 0
        np.divide(momentum, self.diagonal, out=velocity, where=moving)
        np.divide(motion.inertia_force, self.diagonal, out=acceleration, where=moving)
        if self.structure.movement.any():
            behind, now, ahead = self.excitation.factor(at + dt * np.array([-1.0, 0.0, 1.0]))
            held, movement = self.is_free == 0, self.structure.movement
            velocity[held] = movement[held] * (ahead - behind) / (2 * dt)
            acceleration[held] = movement[held] * (ahead - 2 * now + behind) / dt**2
            motion.inertia_force[held] = (self.diagonal * acceleration)[held]
        motion.momentum[:], motion.velocity[:], motion.acceleration[:] = (
            momentum * self.is_free,
            velocity,
            acceleration,
        )

    def _keep_stresses(self, gain: float) -> None:
        structure, motion, layout = self.structure, self.motion, self.elements.layout
        if not self.stiffness_damping:
            return
        forces = np.zeros(structure.size)
        forces[structure.spring_dofs] = structure.spring_field(structure.spring_items, spring.MOMENT)
        motion.damping_stress[:] = gain * layout.stress + layout.damping
        motion.damping_force[:] = gain * forces + structure.support_damping
        motion.stress[:], motion.spring_force[:] = layout.stress, forces

    def _loosest(self) -> str:
        return self.structure.describe_mode(getattr(self, "correction", np.ones(len(self.structure.free))))

    def _record(self) -> None:
        motion, at = self.motion, self.schedule.time(self.motion.tick)
        if self.schedule.has_row(motion.tick):
            inertia = motion.inertia_force - self._ground_force(at)
            self.recorder.keep(at, self.balance, (motion.velocity, motion.acceleration, inertia))
            self.energies.append(motion.ledger + self.ledger.stored(motion.momentum, self.masses))
        if self.schedule.has_snapshot(motion.tick):
            self.snapshots.append(self.structure.snapshot(at))

    def _flush(self) -> Block:
        rows, motion, schedule = self.recorder.flush(), self.motion, self.schedule
        facts = {"steps": motion.steps, "elements": len(self.elements.present)}
        step = {"time_step": schedule.tick / steps_in(schedule.tick, motion.longest_step or schedule.tick)}
        rows = rows and rows._replace(energy=np.array(self.energies))
        block = Block(motion.tick / schedule.last, rows, self.snapshots, facts=facts | step, resumable=True)
        self.energies, self.snapshots = [], []
        return block
