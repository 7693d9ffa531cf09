"""A static stage, under load, displacement or arc-length control."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from mdem.errors import AnalysisError
from mdem.fe.newton import Constraint, Newton, at_displacement, at_factor
from mdem.fe.recorder import Recorder
from mdem.fe.secant import solve_by_secants
from mdem.fe.structure import Structure
from mdem.mechanics.procedures.increments import START, Follower, Increment, is_direct, path_matters
from mdem.mechanics.procedures.peaks import PeakFinder
from mdem.mechanics.procedures.schedule import select_output
from mdem.mechanics.procedures.solver import Block
from mdem.mechanics.procedures.stability import ELASTIC_SHARE, Instability, instability
from mdem.mechanics.structure.mechanisms import find_mechanism, mechanism_error
from mdem.model.fields import FREEDOMS
from mdem_kernels.arrays import Floats

# After a failure: the most steps towards a new equilibrium, and their softest springs, over the elastic stiffness.
MOST_CREEPS, LIGHTEST_TETHER = 200, 1e-8


class StaticStage:
    def __init__(self, structure: Structure, index: int) -> None:
        self.structure, self.index, self.frame = structure, index, structure.frame
        self.stage = stage = self.frame.model.stages[index]
        self.recorder = Recorder(structure, select_output(self.frame, stage))
        self.finder = PeakFinder(self.frame, self.frame.present(index), self.recorder.selection)
        self.newton = Newton(structure)
        control, self.dof, self.brace, self.iterations = stage.control, None, 0.0, 0
        if control and control.node and control.dof:
            self.dof = 6 * self.frame.node_index[control.node] + FREEDOMS.index(control.dof)
            if self.dof not in structure.free:
                raise AnalysisError(f"No member holds node {control.node!r}, so it cannot be controlled.")
        self.follows_arc = bool(control and control.method == "arc-length")
        self.saved = structure.save(history=False)
        self.progress = 0.0
        self.limit: str | None = None
        self.buckled: str | None = None
        self.elastic = structure.stiffness(self.newton.balance) if self.frame.has_history else None

    @property
    def factor(self) -> float:
        return self.structure.factor

    def run(self) -> Iterator[Block]:
        yield self.block(START)
        if self.dof is not None and not self.follows_arc:
            self.hold_freedom()
        self._refuse_mechanism()
        try:
            yield from self.follow()
        except AnalysisError as error:
            failure = AnalysisError(f"At a load factor of {self.factor:.4g}: {self.limit}" if self.limit else error)
            yield Block(self.progress, fractures=self._take_failures(), failure=failure)

    def follow(self) -> Iterator[Block]:
        start = 0.0 if self.dof is None else float(self.structure.displacement[self.dof])
        return map(self.block, Follower(self, self.frame, self.stage, start, self._is_direct()).increments())

    def _is_direct(self) -> bool:
        if self.dof is not None:
            return False
        start = self.shape()

        def trial(part: float) -> Floats | None:
            found = self.attempt(part * self.stage.factor, 1.0, False) and not path_matters(self, self.frame)
            return self.shape() - start if found else None

        linear = self.stage.order == 1 and not self.frame.has_history
        direct = not linear and is_direct(trial, self.frame) and self.is_stable() and not self.would_break()
        self.reject()
        self.limit = None
        return direct

    def hold_freedom(self) -> None:
        structure, factors = self.structure, self.newton.factors()
        self.newton.brace = np.zeros(structure.size)
        if factors and self.dof is not None:
            self.brace = abs(factors.matrix.diagonal()[np.searchsorted(structure.free, self.dof)])
            self.newton.brace[self.dof] = self.brace
        self.newton.factors(fresh=True)

    def _refuse_mechanism(self) -> None:
        structure, factors = self.structure, self.newton.factors()
        if factors is None:
            raise mechanism_error(find_mechanism(self.frame, self.index) or "its stiffness matrix is singular")
        by_rate = factors.solve(structure.load_rate(self.newton.balance)[structure.free])
        braced = np.zeros(structure.size) if self.newton.brace is None else self.newton.brace
        for mode in (factors.softest_mode(structure.translation_weight[structure.free]), by_rate):
            held_by_brace = mode @ (braced[structure.free] * mode) > mode @ (structure.trace[structure.free] * mode)
            if factors.is_loose(mode) and not held_by_brace:
                raise mechanism_error(find_mechanism(self.frame, self.index) or structure.describe_mode(mode))
        reach = np.abs(by_rate * structure.lengths[structure.free])
        if self.brace and reach[np.searchsorted(structure.free, self.dof or 0)] <= 1e-15 * reach.max():
            raise AnalysisError("These loads do not move the controlled freedom. Control another.")

    def shape(self) -> Floats:
        return self.structure.displacement * self.structure.lengths

    def solve(self, constraint: Constraint) -> bool:
        if self.stage.iteration == "secant":
            found = solve_by_secants(self.newton, constraint, self.stage.descent)
        else:
            found = self.newton.solve(constraint)
        self.iterations += len(self.newton.works)
        self.limit = None if found else self.structure.elements.limit_reached() or self.limit
        return found

    def attempt(self, value: float, ratio: float, last_resort: bool) -> bool:
        structure, self.buckled = self.structure, None
        if ratio == 0 and self.frame.has_history:
            self.newton.reset()
        if self.dof is not None:
            return self.solve(at_displacement(structure, self.dof, value, self.brace))
        return self.solve(at_factor(structure, value))

    def is_stable(self) -> bool:
        structure, self.buckled = self.structure, None
        if self.stage.order == 1:
            return True
        self.buckled = structure.elements.buckled_member()
        factors, weights = (
            self.newton.factors(fresh=self.newton.are_stale),
            structure.translation_weight[structure.free],
        )
        if self.buckled or factors is None or factors.is_stable(weights):
            return not self.buckled and factors is not None
        self.newton.last_change = factors.softest_mode(weights)
        found = self.instability()
        return not (found.loaded if self.dof is None else found.controlled)

    def instability(self) -> Instability:
        structure, free, balance = self.structure, self.structure.free, self.newton.balance
        # A bar that is free to spin has no stiffness to lose, so all rotations are held lightly.
        held = structure.trace + 1e4 * structure.composes * (structure.trace - structure.translation_weight)
        matrix = structure.stiffness(balance) + sparse.diags_array(held[free])
        matrix = matrix if self.elastic is None else matrix + ELASTIC_SHARE * self.elastic
        at = None if self.dof is None or self.follows_arc else int(np.searchsorted(free, self.dof))
        weights = None if structure.has_potential else structure.translation_weight[free]
        return instability(matrix, structure.load_rate(balance)[free], at, weights)

    def is_flowing(self) -> bool:
        return self.structure.may_have_flowed()

    def would_break(self) -> bool:
        """Only a commit can fail a part, so one is tried and undone."""
        if not self.frame.fails_in_parts:
            return False
        saved = self.structure.save(history=True)
        fails = self._commit()
        self.structure.restore(saved)
        return fails

    def _commit(self) -> bool:
        """Returns whether anything has failed."""
        failed = self.structure.count_failures()
        self.structure.commit()
        return self.structure.count_failures() > failed or self.structure.elements.parted >= 0

    def _creep(self, value: float, *, commits: bool) -> bool:
        """Reach a far equilibrium in steps, each on springs that hold the structure to the last and grow softer.

        With `commits`, each step becomes history, and the first is tried without springs.
        """
        structure, part, stiffness = self.structure, 0.0 if commits else 1e-2, np.zeros(self.structure.size)
        stiffness[structure.free] = 0.0 if self.elastic is None else np.abs(self.elastic.diagonal())
        for _ in range(MOST_CREEPS):
            if commits:
                structure.elements.refuse_parting(f"At a load factor of {self.factor:.4g}")
            last = structure.save(history=False)
            self.newton.tether = (part * stiffness, last["displacement"]) if part else None
            found = self.attempt(value, 0.0, False)
            self.newton.tether = None
            if found and not part:
                return True
            if not found:
                structure.restore(last)
                self.newton.reset()
                part = min(max(8 * part, 1e4 * LIGHTEST_TETHER), 1e3)
                continue
            if commits:
                self._commit()
            part = part / 4 if part > LIGHTEST_TETHER else 0.0
        return False

    def _settle(self) -> None:
        """Find equilibrium again where the stage stands."""
        structure, factor = self.structure, self.factor
        structure.elements.refuse_parting(f"At a load factor of {factor:.4g}")
        value = factor if self.dof is None else float(structure.displacement[self.dof])
        if not (self.follows_arc or self._creep(value, commits=True)):
            raise AnalysisError(
                f"At a load factor of {factor:.4g} a part fails, and no equilibrium is near: {self.loosest()}. "
                "Follow the collapse with a dynamic stage, or use the particle solver."
            )

    def nudge(self, value: float, size: float) -> bool:
        structure, mode = self.structure, self.newton.last_change
        if self.buckled:
            return False
        structure.move(mode * size / np.abs(mode * structure.lengths[structure.free]).max())
        self.newton.reset()
        return self.attempt(value, 1.0, False)

    def leap(self, value: float, size: float) -> bool:
        structure, move = self.structure, self.last_move[self.structure.free]
        structure.move(move * size / np.abs(move * structure.lengths[structure.free]).max())
        if structure.balance() is None:
            return False
        self.newton.reset()
        # Past a row that fails, Newton's method would throw the others open too.
        has_rows = any(each.rows for each in self.frame.end_springs)
        return self._creep(value, commits=False) if has_rows else self.attempt(value, 1.0, False)

    def accept(self) -> bool:
        self.last_move = self.structure.displacement - self.saved["displacement"]
        smooth = True
        while (fails := self._commit()) or self.structure.has_softened():
            smooth &= not fails
            self._settle()
        self.saved = self.structure.save(history=False)
        return smooth

    def reject(self) -> None:
        self.structure.restore(self.saved)
        self.newton.reset()

    def loosest(self) -> str:
        buckled = f"member {self.buckled!r} buckles between its nodes"
        return buckled if self.buckled else self.structure.describe_mode(self.newton.last_change)

    def block(self, increment: Increment) -> Block:
        self.recorder.keep(self.newton.balance.response.force)
        rows = self.recorder.flush(np.array([increment.progress]), np.array([self.factor]))._replace(energy=None)
        block = increment.block(self.index, rows, self.finder, self.structure.snapshot)
        block.listings = self.recorder.listings
        block.facts = {"steps": self.iterations, "elements": len(self.structure.mesh.member)}
        self.progress = increment.progress
        block.fractures = self._take_failures()
        return block

    def _take_failures(self) -> Floats:
        events = self.structure.new_failures()
        events[:, 0] = self.progress
        return events
