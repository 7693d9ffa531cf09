"""A static stage, under load or displacement control."""

from collections.abc import Iterator

import numpy as np

from mdem.errors import AnalysisError
from mdem.mechanics.procedures.increments import FIRST_STEP, START, Follower, Increment, is_direct, path_matters
from mdem.mechanics.procedures.peaks import PeakFinder
from mdem.mechanics.procedures.schedule import Selection, select_output
from mdem.mechanics.procedures.solver import Block
from mdem.mechanics.structure.loads import Loads
from mdem.mechanics.structure.mechanisms import find_mechanism, mechanism_error
from mdem.model.fields import FREEDOMS
from mdem.particle.statics.balance import Standing
from mdem.particle.statics.newton import Newton
from mdem.particle.statics.relaxation import Relaxation
from mdem.particle.system import System
from mdem_kernels.arrays import Floats

TOLERANCE = 1e-8  # of the displacement
STEERED_TOLERANCE, FACTOR_TOLERANCE = 2e-7, 3e-6
MECHANISM_TRIAL = 0.1  # of the stage
MOST_CORRECTIONS = 25
# Beyond this the factors of the stiffness would take many times the memory of the particles.
MOST_CONTACTS = 300_000


class StaticStage:
    """Under displacement control the freedom is held, and the load factor is found that leaves it no reaction.

    Newton's method goes first. Relaxation takes what that cannot pass, such as touching pieces or a snap.
    """

    def __init__(self, system: System, index: int, loads: Loads) -> None:
        self.system, self.frame, self.loads = system, system.frame, loads
        self.index, self.stage = index, self.frame.model.stages[index]
        self.held, self.present = system.plan.joints.held.copy(), self.frame.present(index)
        control, none = self.stage.control, np.zeros(0, np.int64)
        self.steered: tuple[int, int] | None = None
        if control and control.node and control.dof:
            self.steered = self.frame.node_index[control.node], FREEDOMS.index(control.dof)
            self.held[self.steered] = True
            self.gauge = system.probe(Selection(np.array([self.steered[0]]), none, none))
        self._number_particles()
        self.selection = select_output(self.frame, self.stage)
        self.probe = system.probe(self.selection)
        self.last_factor_step = self.slope = 0.0
        self.relaxing = False  # since Newton's method last succeeded
        self.stable_throughout = False
        self.mode: Floats | None = None  # in which the trial is unstable
        self.finder = PeakFinder(self.frame, self.present, self.selection)
        self.fractures: list[Floats] = []
        earlier = [each.type for each in self.frame.model.stages[:index] if each.type in ("static", "dynamic")]
        self.after_motion = earlier[-1:] == ["dynamic"]

    def _number_particles(self) -> None:
        self.standing = Standing(self.system, self.held, self.present)
        self.relaxation = Relaxation(self.standing)
        load_size = self.loads.size(self.frame, self.frame.size)
        self.newton = Newton(self.standing, self.loads.movement, load_size, self.steered)
        self.last_move = self.move_by_factor = self.standing.last_move
        self.saved_newton = self.newton.save()

    def _part(self) -> None:
        """Let the ends that have failed come loose. That adds particles."""
        before = self.standing
        while self.system.awaits_verdict():
            before.evaluate(commit=True)
        self._number_particles()
        now = self.standing
        now.steps, now.largest_force, now.largest_factor = before.steps, before.largest_force, before.largest_factor
        now.tie_pulls, self.mode = before.tie_pulls, None
        now.set_factor(before.factor)
        self.saved_pose = now.pose()

    @property
    def factor(self) -> float:
        return self.standing.factor

    def run(self) -> Iterator[Block]:
        self.system.list_pairs()
        self.standing.set_factor(0.0)
        if self.system.awaits_verdict():
            self._part()
            self.fractures.append(self.system.new_fractures(self.probe))
        self.standing.evaluate()
        self.standing.remember_size()
        self._mark()
        yield self._block(START)
        start, part = self._gauge()[0] if self.steered else 0.0, 0.0
        try:
            first = MECHANISM_TRIAL if self._is_held_mechanism(start) else FIRST_STEP
            if self.after_motion:
                self._settle()
                self._mark()
            for increment in Follower(self, self.frame, self.stage, start, self._scout(), first).increments():
                part = increment.progress
                yield self._block(increment)
        except AnalysisError as error:
            yield Block(part, fractures=self._take_fractures(part), failure=error)

    def _is_held_mechanism(self, start: float) -> bool:
        """Refuses any other mechanism than one that the floor holds, or tension does as in a cable."""
        where = find_mechanism(self.frame, self.index)
        if where is None or self.after_motion:
            return False
        target = self.stage.control.to[0] if self.stage.control else self.stage.factor
        found = self.attempt(start + (target - start) * MECHANISM_TRIAL, 0.0, True)
        if not (found and (self.standing.is_touching() or self.newton.refresh().holds_every_mode())):
            raise mechanism_error(where)
        self.reject()
        return True

    def _scout(self) -> bool:
        """Whether the path does not matter, so that it needs no small steps."""
        if self.steered:
            return False
        start = self.shape()

        def trial(part: float) -> Floats | None:
            found = self._by_newton(part * self.stage.factor - self.factor, 0.0)
            return self.shape() - start if found and not path_matters(self, self.frame) else None

        self.stable_throughout = is_direct(trial, self.frame) and self.newton.refresh().is_stable
        direct = self.stable_throughout and not self.would_break()
        self.saved_newton = self.newton.save() if self.stable_throughout else self.saved_newton
        self.reject()
        return direct

    def _mark(self) -> None:
        self.saved, self.saved_pose, self.saved_newton = self.standing.save(), self.standing.pose(), self.newton.save()

    def _gauge(self) -> tuple[float, float]:
        """The steered freedom's displacement and reaction, less any support spring's."""
        assert self.steered
        values = self.gauge.peek()[0, :, self.steered[1]]
        return float(values[0]), float(values[3]) - self.standing.support_force(*self.steered)

    def shape(self) -> Floats:
        return self.standing.shape()

    def attempt(self, value: float, ratio: float, last_resort: bool) -> bool:
        if self.steered and not ratio and self.frame.has_history:
            self.newton.forget()
        self.mode = None
        if self._by_newton(0.0, value) if self.steered else self._by_newton(value - self.factor, 0.0):
            self.relaxing = False
            return True
        if not (last_resort or self.relaxing or self._needs_relaxation()):
            return False
        self.reject()
        self.relaxing = self._by_relaxation(value, ratio)
        return self.relaxing

    def is_stable(self) -> bool:
        if self._needs_relaxation():
            return self.relaxation.is_stable()
        if self.stable_throughout or (tangent := self.newton.refresh()).is_stable:
            return True
        self.mode = tangent.softest_mode()
        found = tangent.instability(
            self.newton.first if self.frame.has_history else None, self.newton.load_rate, self.newton.steered
        )
        return not (found.controlled if self.steered else found.loaded)

    def is_flowing(self) -> bool:
        return self.standing.is_flowing()

    def would_break(self) -> bool:
        return (self.frame.breaks or self.frame.fails_in_parts) and self.standing.would_break()

    def nudge(self, value: float, size: float) -> bool:
        if self.mode is None:
            return False
        return self._attempt_from(self.mode, value, size)

    def leap(self, value: float, size: float) -> bool:
        return self._attempt_from(self.last_move * self.standing.moves, value, size)

    def _attempt_from(self, direction: Floats, value: float, size: float) -> bool:
        self.relaxing = False
        self.standing.displace(direction * size / np.abs(direction * self.standing.lever).max())
        self.standing.evaluate()
        self.newton.forget()
        return self.attempt(value, 0.0, False)

    def _needs_relaxation(self) -> bool:
        return self.system.mesh.contacts > MOST_CONTACTS or self.standing.is_touching()

    def _by_newton(self, factor_step: float, target: float) -> bool:
        """Take a step of the load factor, or bring the steered freedom to a target."""
        if self._needs_relaxation():
            return False
        for _ in range(MOST_CORRECTIONS):
            if not self.newton.solve(factor_step, target - self._gauge()[0] if self.steered else 0.0):
                return False
            # Turns about several axes do not add, so a steered rotation may need another try.
            if not self.steered or self._reached(self._gauge()[0], target):
                return not self._could_pass_through()
        return False

    def _reached(self, value: float, target: float) -> bool:
        return abs(value - target) <= (1e-6 if self.is_flowing() else 1e-9) * max(abs(target), 1e-3)

    def _could_pass_through(self) -> bool:
        """A move that is longer than members are thick could take one through another unseen."""
        impact, standing = self.system.plan.impact, self.standing
        return bool(impact and impact.impact.members and np.abs(standing.last_move[:, :3]).max() > impact.thickness)

    def _by_relaxation(self, value: float, ratio: float) -> bool:
        self.relaxation.allow_stiffening()
        if self.steered:
            self._shift(ratio * self.last_factor_step, value - self._gauge()[0], ratio * self.last_move)
            return self._steer(value)
        self._shift(value - self.factor, 0.0, ratio * self.last_move)
        return self.relaxation.settle(TOLERANCE, stable_only=True)

    def _shift(self, factor_step: float, steer: float, guess: Floats) -> None:
        """Change the load factor, move what is held, and move the rest by a guess."""
        known = self.loads.movement * factor_step
        if self.steered:
            known[self.steered] = steer
        move = guess * self.standing.moves
        move[: len(known)] += known
        self.standing.displace(move)
        self.standing.set_factor(self.factor + factor_step)

    def _steer(self, value: float) -> bool:
        """The secant method on the load factor. What one correction moved is the guess for the next."""
        standing, step, earlier, pose = self.standing, 0.0, 0.0, self.saved_pose
        for _ in range(MOST_CORRECTIONS):
            if not self.relaxation.settle(STEERED_TOLERANCE, stable_only=False):
                return False
            reached, reaction = self._gauge()
            scale = max(standing.largest_factor, abs(self.factor))
            if step and (abs(step) > 10 * FACTOR_TOLERANCE * scale or not self.slope):
                self.slope = (reaction - earlier) / step
                self.move_by_factor = standing.movement(pose, standing.pose()) / step
                if abs(self.slope) < 1e-9 * self._load_size():
                    raise AnalysisError("These loads do not move the controlled freedom. Control another.")
            step, earlier, pose = -reaction / (self.slope or -10 * self._load_size()), reaction, standing.pose()
            if abs(step) <= FACTOR_TOLERANCE * scale and self._reached(reached, value):
                return True
            self._shift(step, value - reached, step * self.move_by_factor)
        return False

    def _load_size(self) -> float:
        """About the largest reaction that the loads could give at the steered freedom."""
        assert self.steered
        loads, size = self.loads, self.frame.size
        force = (
            loads.size(self.frame, size)
            + np.abs(loads.movement).sum() * max(self.frame.rigidity.max(), self.frame.typical_rigidity.max()) / size**3
        )
        if force == 0:
            raise AnalysisError("The loads of this stage are all zero, so no factor on them can be found.")
        return float(force * (size if self.steered[1] >= 3 else 1.0))

    def accept(self) -> bool:
        self.last_move = self.standing.movement(self.saved_pose, self.standing.pose())
        self.last_factor_step = self.factor - self.saved["factor"]
        self.standing.remember_size()
        broke = False
        while (breaks := self._commit()) or self.standing.has_softened():
            broke, self.stable_throughout = broke or breaks, False
            if breaks or not self._follow_softening():
                self._settle()
        self._mark()
        return not broke

    def _follow_softening(self) -> bool:
        """It changes little, so the stiffness that is at hand is tried."""
        here, target = self.standing.save(), self._gauge()[0] if self.steered else 0.0
        self.standing.evaluate()
        if not (found := self._by_newton(0.0, target)):
            self.standing.restore(here)
        return found

    def _commit(self) -> bool:
        failed = self.system.count_failures()
        self.standing.evaluate(commit=True)
        if self.system.awaits_verdict():
            self._part()
        self.fractures.append(self.system.new_fractures(self.probe))
        return bool(len(self.fractures[-1])) or self.system.count_failures() > failed

    def _settle(self) -> None:
        """Find equilibrium again where the stage stands."""
        here, target = self.standing.save(), self._gauge()[0] if self.steered else 0.0
        if (unheld := self.standing.unheld_node()) is not None and not self.steered:
            raise self._cannot_rest(f"node {self.frame.node_names[unheld]!r} has lost its last member")
        self.standing.evaluate()
        self.newton.forget()
        if self._by_newton(0.0, target) and self.is_stable():
            return
        self.standing.restore(here)
        self.newton.forget()
        if self._steer(target) if self.steered else self.relaxation.settle(TOLERANCE, stable_only=True):
            return
        raise self._cannot_rest(self.loosest())

    def _cannot_rest(self, reason: str) -> AnalysisError:
        return AnalysisError(
            f"At a load factor of {self.factor:.4g} the structure can no longer come to rest: {reason}. "
            "Follow the collapse with a dynamic stage."
        )

    def reject(self) -> None:
        self.standing.restore(self.saved)
        self.newton.restore(self.saved_newton)

    def loosest(self) -> str:
        standing, frame, mesh = self.standing, self.frame, self.system.mesh
        move = np.abs(np.nan_to_num(standing.last_move if self.mode is None else self.mode))
        move[:, 3:] *= 1e-3 * frame.size
        at_nodes = move[: len(frame.points)]
        if at_nodes.max() >= 0.5 * move.max():
            node, freedom = np.unravel_index(at_nodes.argmax(), at_nodes.shape)
            return f"node {frame.node_names[node]!r} gives way in {FREEDOMS[freedom]}"
        hubs = mesh.strand_member[mesh.strand_nodes[:, 1] >= len(frame.points)]
        member = np.concatenate([hubs, standing.inner_member])[move[len(frame.points) :].max(axis=1).argmax()]
        return f"member {frame.member_names[member]!r} gives way"

    def _block(self, increment: Increment) -> Block:
        part = increment.progress
        self.probe.keep_row()
        rows = self.probe.flush(np.array([part]), np.array([self.factor]))._replace(energy=None)
        rows.nodes[:, :, 1:3] = 0.0
        if self.steered:
            chosen = self.selection.nodes == self.steered[0]
            rows.nodes[:, chosen, 3, self.steered[1]] = self.standing.support_force(*self.steered)
        block = increment.block(self.index, rows, self.finder, self.probe.snapshot)
        block.listings = self.probe.listings
        block.facts = {"steps": self.standing.steps, "elements": self.system.mesh.contacts}
        block.fractures = self._take_fractures(part)
        return block

    def _take_fractures(self, part: float) -> Floats:
        events = np.vstack([np.zeros((0, 4)), *self.fractures])
        events[:, 0], self.fractures = part, []
        return events
