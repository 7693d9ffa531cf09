"""A static stage, under load or displacement control."""

from collections.abc import Iterator

import numpy as np

from mdem.errors import AnalysisError
from mdem.model.fields import FREEDOMS
from mdem.particle.relaxation import Relaxation
from mdem.particle.system import System
from mdem.shared.frame import Floats
from mdem.shared.increments import follow
from mdem.shared.loads import Loads
from mdem.shared.schedule import DEFAULT_SNAPSHOTS, Selection, select_output
from mdem.shared.solver import Block
from mdem_kernels.engine import Array

TOLERANCE = 1e-8  # of the displacement
STEERED_TOLERANCE, FACTOR_TOLERANCE = 2e-7, 3e-6
FINEST_STEP = 1e-3
MOST_CORRECTIONS = 25


class StaticStage:
    """Under displacement control the freedom is held, and the load factor is found that leaves it no reaction."""

    def __init__(self, system: System, index: int, loads: Loads) -> None:
        self.system, self.frame, self.loads = system, system.frame, loads
        self.stage = self.frame.model.stages[index]
        self.held, present = system.plan.joints.held.copy(), self.frame.present(index)
        control, none = self.stage.control, np.zeros(0, np.int64)
        self.steered: tuple[int, int] | None = None
        if control and control.node and control.dof:
            self.steered = self.frame.node_index[control.node], FREEDOMS.index(control.dof)
            self.held[self.steered] = True
            self.gauge = system.probe(Selection(np.array([self.steered[0]]), none, none))
        self.relaxation = Relaxation(system, self.held, present)
        self.selection = select_output(self.frame, self.stage)
        self.probe = system.probe(self.selection)
        self.factor = self.last_factor_step = self.slope = self.largest_factor = 0.0
        self.last_move = self.move_by_factor = 0 * self.relaxation.mass
        self._mark()
        self.fractures: list[Floats] = []
        earlier = [each.type for each in self.frame.model.stages[:index] if each.type in ("static", "dynamic")]
        self.after_motion = earlier[-1:] == ["dynamic"]

    def run(self) -> Iterator[Block]:
        self.system.list_pairs()
        self.relaxation.set_factor(0.0)
        self.relaxation.evaluate(commit=False)
        yield self._block(0, 0.0)
        if self.after_motion:
            self._settle()
        start = self._gauge()[0] if self.steered else 0.0
        self._mark()
        part = 0.0
        try:
            for row, part in enumerate(follow(self, self.frame, self.stage, start, FINEST_STEP), 1):
                yield self._block(row, part)
        except AnalysisError as error:
            yield Block(part, fractures=self._take_fractures(part), failure=error)

    def _mark(self) -> None:
        self.saved, self.saved_factor, self.saved_pose = (
            self.relaxation.save(),
            self.factor,
            self.relaxation.pose(),
        )

    def _gauge(self) -> tuple[float, float]:
        """The steered freedom's displacement and reaction, less any support spring's."""
        assert self.steered
        values = self.gauge.peek()[0][0, :, self.steered[1]]
        return float(values[0]), float(values[3]) - self.relaxation.support_force(*self.steered)

    def shape(self) -> Floats:
        return self.relaxation.shape()

    def _shift(self, factor_step: float, steer: float, guess: Array) -> None:
        """Change the load factor, move what is held, and move the rest by a guess."""
        relaxation, known = self.relaxation, self.loads.movement * factor_step
        if self.steered:
            known[self.steered] = steer
        move = guess * (relaxation.mass > 0)
        move[: len(known)] += self.system.engine.upload(known)
        relaxation.displace(move)
        self.factor += factor_step
        relaxation.set_factor(self.factor)

    def attempt(self, value: float, ratio: float) -> bool:
        self.relaxation.allow_stiffening()
        if self.steered:
            self._shift(ratio * self.last_factor_step, value - self._gauge()[0], ratio * self.last_move)
            return self._steer(value)
        self._shift(value - self.factor, 0.0, ratio * self.last_move)
        return self.relaxation.relax(TOLERANCE, stable_only=True) and self.relaxation.is_stable()

    def _steer(self, value: float) -> bool:
        """The secant method on the load factor. What one correction moved is the guess for the next."""
        relaxation, step, earlier, pose = self.relaxation, 0.0, 0.0, self.saved_pose
        for _ in range(MOST_CORRECTIONS):
            if not relaxation.relax(STEERED_TOLERANCE, stable_only=False):
                return False
            reached, reaction = self._gauge()
            scale = max(self.largest_factor, abs(self.factor))
            if step and (abs(step) > 10 * FACTOR_TOLERANCE * scale or not self.slope):
                self.slope = (reaction - earlier) / step
                self.move_by_factor = relaxation.movement(pose, relaxation.pose()) / step
                if abs(self.slope) < 1e-9 * self._load_size():
                    raise AnalysisError("These loads do not move the controlled freedom. Control another.")
            step, earlier, pose = (
                -reaction / (self.slope or -10 * self._load_size()),
                reaction,
                relaxation.pose(),
            )
            if abs(step) <= FACTOR_TOLERANCE * scale and abs(value - reached) <= 1e-9 * max(abs(value), 1e-3):
                return True
            self._shift(step, value - reached, step * self.move_by_factor)
        return False

    def _load_size(self) -> float:
        """About the largest reaction that the loads could give at the steered freedom."""
        assert self.steered
        loads, size = self.loads, self.frame.size
        force = loads.size(self.frame, size) + np.abs(loads.movement).sum() * self.frame.rigidity.max() / size**3
        if force == 0:
            raise AnalysisError("The loads of this stage are all zero, so no factor on them can be found.")
        return float(force * (size if self.steered[1] >= 3 else 1.0))

    def accept(self) -> bool:
        relaxation = self.relaxation
        self.last_move = relaxation.movement(self.saved_pose, relaxation.pose())
        self.last_factor_step = self.factor - self.saved_factor
        self.largest_factor = max(self.largest_factor, abs(self.factor))
        broke = False
        while self._commit():
            broke = True
            self._settle()
        self._mark()
        return not broke

    def _commit(self) -> bool:
        self.relaxation.evaluate(commit=True)
        events = self.probe.new_fractures(self.system.known_breaks) if self.frame.breaks else np.zeros((0, 4))
        self.fractures.append(events)
        return bool(len(events))

    def _settle(self) -> None:
        """Find equilibrium again where the stage stands."""
        if self._steer(self._gauge()[0]) if self.steered else self.relaxation.relax(TOLERANCE, stable_only=True):
            return
        raise AnalysisError(
            f"At a load factor of {self.factor:.4g} the structure can no longer come to rest: {self.loosest()}. "
            "Follow the collapse with a dynamic stage."
        )

    def reject(self) -> None:
        self.relaxation.restore(self.saved)
        self.factor = self.saved_factor
        self.relaxation.set_factor(self.factor)

    def loosest(self) -> str:
        relaxation, frame, mesh = self.relaxation, self.frame, self.system.mesh
        move = np.abs(np.nan_to_num(self.system.engine.download(relaxation.last_move)))
        move[:, 3:] *= 1e-3 * frame.size
        at_nodes = move[: len(frame.points)]
        if at_nodes.max() >= 0.5 * move.max():
            node, freedom = np.unravel_index(at_nodes.argmax(), at_nodes.shape)
            return f"node {frame.node_names[node]!r} gives way in {FREEDOMS[freedom]}"
        hubs = mesh.strand_member[mesh.strand_nodes[:, 1] >= len(frame.points)]
        member = np.concatenate([hubs, relaxation.inner_member])[move[len(frame.points) :].max(axis=1).argmax()]
        return f"member {frame.member_names[member]!r} gives way"

    def _block(self, row: int, part: float) -> Block:
        self.probe.keep_row()
        rows = self.probe.flush(np.array([part]), np.array([self.factor]))._replace(energy=None)
        rows.nodes[:, :, 1:3] = 0.0
        if self.steered:
            chosen = self.selection.nodes == self.steered[0]
            rows.nodes[:, chosen, 3, self.steered[1]] = self.relaxation.support_force(*self.steered)
        block = Block(part, rows, facts={"steps": self.relaxation.steps, "elements": self.system.mesh.contacts})
        if row % max(self.stage.increments // DEFAULT_SNAPSHOTS, 1) == 0 or part == 1:
            block.snapshots.append(self.probe.snapshot(part))
        block.fractures = self._take_fractures(part)
        return block

    def _take_fractures(self, part: float) -> Floats:
        events = np.vstack([np.zeros((0, 4)), *self.fractures])
        events[:, 0], self.fractures = part, []
        return events
