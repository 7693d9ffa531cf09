"""A static stage, under load, displacement or arc-length control."""

from collections.abc import Iterator

import numpy as np

from mdem.errors import AnalysisError
from mdem.fe.arc_length import trace_path
from mdem.fe.newton import Constraint, Newton, at_displacement, at_factor
from mdem.fe.recorder import Recorder
from mdem.fe.secant import solve_by_secants
from mdem.fe.structure import Structure
from mdem.model.analysis import Stage
from mdem.model.fields import FREEDOMS
from mdem.shared.frame import Floats
from mdem.shared.increments import follow
from mdem.shared.schedule import DEFAULT_SNAPSHOTS, select_output
from mdem.shared.solver import Block

FINEST_STEP = 2e-5


class StaticStage:
    def __init__(self, structure: Structure, stage: Stage) -> None:
        self.structure, self.stage, self.frame = structure, stage, structure.frame
        self.recorder = Recorder(structure, select_output(self.frame, stage))
        self.newton = Newton(structure)
        control, self.dof, self.brace, self.iterations = stage.control, None, 0.0, 0
        if control and control.node and control.dof:
            self.dof = 6 * self.frame.node_index[control.node] + FREEDOMS.index(control.dof)
            if self.dof not in structure.free:
                raise AnalysisError(f"No member holds node {control.node!r}, so it cannot be controlled.")
        self.follows_arc = bool(control and control.method == "arc-length")
        self.saved = structure.save(history=False)
        self.limit: str | None = None

    @property
    def factor(self) -> float:
        return self.structure.factor

    def run(self) -> Iterator[Block]:
        yield self._block(0, 0.0)
        if self.dof is not None and not self.follows_arc:
            self.hold_freedom()
        self._refuse_mechanism()
        try:
            if self.follows_arc:
                yield from trace_path(self)
                return
            start = 0.0 if self.dof is None else float(self.structure.displacement[self.dof])
            for row, part in enumerate(follow(self, self.frame, self.stage, start, FINEST_STEP, self._is_direct()), 1):
                yield self._block(row, part)
        except AnalysisError as error:
            raise AnalysisError(
                f"At a load factor of {self.factor:.4g}: {self.limit}" if self.limit else error
            ) from None

    def _is_direct(self) -> bool:
        """Whether the whole load, tried at once, yields nothing and gives a stable and nearly linear response."""
        structure, elements, factors = self.structure, self.structure.elements, self.newton.factors()
        if self.dof is not None or self.frame.has_joint_history or not self.frame.yields.any() or not factors:
            return False
        start, lengths = self.shape(), structure.lengths[structure.free]
        linear = factors.solve(self.stage.factor * structure.load_rate(self.newton.balance)[structure.free]) * lengths
        direct = self.attempt(self.stage.factor, 1.0, False) and not elements.may_have_flowed()
        found = (self.shape() - start)[structure.free]
        self.reject()
        self.limit = None
        return direct and bool(np.abs(found - linear).max(initial=0.0) <= 0.25 * np.abs(found).max(initial=0.0))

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
            raise AnalysisError("The stiffness matrix is singular. Check the supports and the pinned joints.")
        by_rate = factors.solve(structure.load_rate(self.newton.balance)[structure.free])
        braced = np.zeros(structure.size) if self.newton.brace is None else self.newton.brace
        for mode in (factors.softest_mode(structure.translation_weight[structure.free]), by_rate):
            held_by_brace = mode @ (braced[structure.free] * mode) > mode @ (structure.trace[structure.free] * mode)
            if factors.is_loose(mode) and not held_by_brace:
                raise AnalysisError(
                    f"The structure is a mechanism: {structure.describe_mode(mode)}. "
                    "Check the supports and the pinned joints."
                )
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
        structure = self.structure
        if ratio == 0 and self.frame.has_history:
            self.newton.reset()
        if self.dof is not None:
            return self.solve(at_displacement(structure, self.dof, value, self.brace))
        return self.solve(at_factor(structure, value)) and self._is_stable()

    def _is_stable(self) -> bool:
        """Moments of fixed direction make a space frame's tangent unsymmetric, and its pivots then tell nothing."""
        structure = self.structure
        moments = structure.by_node(structure.held_load + structure.active_load)[: len(self.frame.points), 3:]
        if self.stage.order == 1 or (structure.composes and (moments * ~self.frame.held[:, 3:]).any()):
            return True
        factors, weights = self.newton.factors(), structure.translation_weight[structure.free]
        if factors is None or factors.is_stable(weights):
            return factors is not None
        self.newton.last_change = factors.softest_mode(weights)
        # A bar that is free to spin has no stiffness to lose, so hold all rotations lightly and look again.
        braced = structure.factorise(self.newton.balance, brace=1e4 * (structure.trace - structure.translation_weight))
        return structure.composes and braced is not None and braced.is_stable(weights)

    def accept(self) -> bool:
        self.structure.commit()
        self.saved = self.structure.save(history=False)
        return True

    def reject(self) -> None:
        self.structure.restore(self.saved)
        self.newton.reset()

    def loosest(self) -> str:
        return self.structure.describe_mode(self.newton.last_change)

    def _block(self, row: int, part: float) -> Block:
        block = self.row(part)
        if row % max(self.stage.increments // DEFAULT_SNAPSHOTS, 1) and part < 1:
            block.snapshots = []
        return block

    def row(self, part: float) -> Block:
        self.recorder.keep(part, self.factor, self.newton.balance.response.force)
        facts = {"steps": self.iterations, "elements": len(self.structure.mesh.member)}
        return Block(part, self.recorder.flush(), [self.structure.snapshot(part)], facts=facts)
