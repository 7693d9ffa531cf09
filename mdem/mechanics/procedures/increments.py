"""Leading a static stage through its load factors or displacements, cutting each step that fails or jumps."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from mdem.errors import AnalysisError
from mdem.mechanics.procedures.peaks import PeakFinder
from mdem.mechanics.procedures.schedule import DEFAULT_SNAPSHOTS
from mdem.mechanics.procedures.solver import Block, Rows, Snapshot
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.mechanisms import mechanism_error
from mdem.model.analysis import Stage
from mdem_kernels.arrays import Floats

# Increments as parts of a leg: the least, one that ends in a break, and the first, which nothing before can check.
FINEST_STEP, BREAKING_STEP, FIRST_STEP = 2e-5, 5e-4, 1 / 160
# Movement in one increment, as a part of the structure's size and of the movement so far.
LARGEST_MOVE, JUMP = 0.15, 0.02
# How far the load factor may fall short of its trend in an increment, over its largest. No peak is missed by more.
SHORTFALL = 0.01
# The same for any displacement, over the largest, where yielding can turn it back at a corner.
# An increment of this part of its leg misses no more, and is not cut for it.
TURNING_POINT = 0.005
# The sizes of the pushes that are tried towards a buckled shape, as parts of the structure's size.
NUDGES = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
# The same, for the leaps across a snap.
LEAPS = (2e-3, 5e-3, 1e-2, 2e-2, 4e-2, 8e-2)
LONGEST_SNAP = 0.3  # of the structure's size
# How far the movement under a load may differ from twice that under half of it, over the largest.
NEARLY_LINEAR, NEARLY_LINEAR_CRACKED = 0.12, 0.5
MOST_SLACK = 2e-3  # of the structure's size
SLACK_WARNING = "Tension-only members went slack and left the frame unstable, so it swayed until some were taut."
LIMIT_REACHED = "The structure has reached a limit or buckling load"
UNSTABLE_PATH = "The run goes on along the unstable path, which overstates the strength. Add an imperfection."


class Path(Protocol):
    """A structure that can be brought to equilibrium at a value of the load factor or of a displacement."""

    @property
    def factor(self) -> float: ...

    def shape(self) -> Floats:
        """Displacements, and rotations times a length, of the last equilibrium found."""

    def attempt(self, value: float, ratio: float, last_resort: bool) -> bool:
        """Find a trial equilibrium. `ratio` is this increment over the last, or 0 if that is no guide.

        With `last_resort`, no smaller increment will be tried.
        """

    def is_stable(self) -> bool:
        """Of the trial, under the stage's control."""

    def is_flowing(self) -> bool:
        """Whether steel may have yielded in the trial."""

    def would_break(self) -> bool:
        """Whether anything would, if the trial were kept."""

    def nudge(self, value: float, size: float) -> bool:
        """Move an unstable trial along its softest mode, and find an equilibrium from there."""

    def leap(self, value: float, size: float) -> bool:
        """Move on as in the last increment that was kept, but by `size`, and find an equilibrium from there."""

    def accept(self) -> bool:
        """Keep the trial. Returns False if something broke, so that the path is not smooth here."""

    def reject(self) -> None: ...

    def loosest(self) -> str:
        """The part that moved most in the last failed attempt, or in the mode of an unstable trial."""


class Increment(NamedTuple):
    progress: float
    is_row: bool
    is_snapshot: bool
    warnings: list[str]

    def block(self, stage: int, rows: Rows, finder: PeakFinder, snapshot: Callable[[float], Snapshot]) -> Block:
        """Between the output rows only the peaks are kept."""
        block = Block(self.progress, rows) if self.is_row else Block(self.progress, None, finder.in_rows(rows), rows)
        block.snapshots = [snapshot(self.progress)] if self.is_snapshot else []
        block.warnings = [f"stages.{stage}: {warning}" for warning in self.warnings]
        return block


START = Increment(0.0, True, True, [])


def path_matters(path: Path, frame: Frame) -> bool:
    """Whether the trial has yielded. Some stud or bar of a slab does so under any real load, which changes little."""
    return not frame.slabs_can_fail and path.is_flowing()


def is_direct(trial: Callable[[float], Floats | None], frame: Frame) -> bool:
    """Whether the path does not matter. `trial` gives the movement under a part of the load, if that is elastic.

    A response that is nearly linear, and stable at its end, is stable on the way. One that has snapped is not linear.
    """
    half = trial(0.5)
    whole = None if half is None else trial(1.0)
    if half is None or whole is None:
        return False
    allowed = NEARLY_LINEAR_CRACKED if frame.slabs_can_fail else NEARLY_LINEAR
    return bool(np.abs(whole - 2 * half).max() <= allowed * np.abs(whole).max())


class Follower:
    """`direct` says that the path is known not to matter, so that a row needs only one increment."""

    def __init__(
        self, path: Path, frame: Frame, stage: Stage, start: float, direct: bool, first: float = FIRST_STEP
    ) -> None:
        self.path, self.frame, self.stage, self.start, self.value = path, frame, stage, start, start
        linear = stage.order == 1 and all(spring.is_linear for spring in frame.end_springs + frame.support_springs)
        self.direct = direct or (linear and not (len(frame.links) or frame.axial_laws) and not frame.has_history)
        self.fewest = 1 if self.direct else 20 if frame.has_history or stage.control else 5
        self.trend: tuple[Floats, float] | None = None  # of the shape and the load factor, for a unit step
        self.last_step = self.largest_factor = self.largest_move = 0.0
        self.first = first
        self.rods = sum(each.goes_slack for each in frame.axial_laws.values())
        self.unstable = False  # and warned of
        self.warnings: list[str] = []

    def increments(self) -> Iterator[Increment]:
        stage = self.stage
        targets = stage.control.to if stage.control else (stage.factor,)
        for leg, (origin, target) in enumerate(pairwise((self.start, *targets))):
            self.value, self.trend, reach = origin, None, abs(target - origin)
            size = reach if self.direct else (FIRST_STEP if leg else self.first) * reach
            for row, goal in enumerate(np.linspace(origin, target, stage.increments + 1)[1:], 1):
                while abs(goal - self.value) > 1e-12 * reach:
                    step = (goal - self.value) / np.ceil(abs(goal - self.value) / size - 1e-6)
                    if not self._take(step, abs(step) / reach):
                        size = abs(step) / (2 if self.value != origin else 8)
                        continue
                    size = min(2 * abs(step), reach / self.fewest)
                    if abs(goal - self.value) > 1e-12 * reach:
                        yield self._increment((leg + abs(self.value - origin) / reach) / len(targets), 0)
                yield self._increment((leg + row / stage.increments) / len(targets), leg * stage.increments + row)

    def _increment(self, progress: float, row: int) -> Increment:
        warnings, self.warnings = self.warnings, []
        shown = row % max(self.stage.increments // DEFAULT_SNAPSHOTS, 1) == 0 or progress == 1
        return Increment(progress, row > 0, row > 0 and shown, warnings)

    def _take(self, step: float, part: float) -> bool:
        path, before, factor, smallest = self.path, self.path.shape(), self.path.factor, part <= FINEST_STEP
        found = path.attempt(self.value + step, step / self.last_step if self.trend else 0.0, smallest)
        found = found and self._follows_trend(before, factor, step, smallest)
        found = found and not (part > TURNING_POINT and self._passes_turning_point(before, step))
        found = found and not (part > BREAKING_STEP and path.would_break())
        stable = found and path.is_stable()
        self.unstable &= not stable
        turned = found and not (stable or self.unstable) and smallest and bool(self.stage.control)
        if turned:
            self._pass_bifurcation(step, factor)
        elif not (stable or (found and self.unstable)):
            loosest = path.loosest()
            path.reject()
            if not smallest:
                return False
            if not (turned := self._take_up_slack(step) or self._snap(step, loosest)):
                raise _failure(self.stage, path.factor, self.value, self.value == self.start, loosest)
        trend = (path.shape() - before) / step, (path.factor - factor) / step
        self.value, self.last_step = self.value + step, step
        self.trend = trend if path.accept() and (self.unstable or not turned) else None
        self.largest_factor = max(self.largest_factor, abs(path.factor))
        self.largest_move = max(self.largest_move, float(np.abs(path.shape()).max()))
        return True

    def _follows_trend(self, before: Floats, factor: float, step: float, smallest: bool) -> bool:
        change, expected = self.path.shape() - before, None if self.trend is None else step * self.trend[0]
        if not (self.stage.order or _smooth(before, change, expected, smallest, self.frame.size)):
            return False
        if self.trend is None or smallest:
            return True
        shortfall = (factor + step * self.trend[1] - self.path.factor) * np.sign(factor)
        return bool(
            shortfall <= SHORTFALL * max(self.largest_factor, abs(self.path.factor))
            or step * self.trend[1] * factor <= 0
        )

    def _passes_turning_point(self, before: Floats, step: float) -> bool:
        """Whether a growing displacement has fallen so far short of its trend that its peak may lie in between."""
        # Each new crack in a slab turns some point back a little.
        if self.trend is None or not self.frame.has_history or self.frame.slabs_can_fail:
            return False
        now, expected = self.path.shape(), step * self.trend[0]
        lag = ((before + expected - now) * np.sign(expected) * (expected * before > 0)).max()
        return bool(lag > TURNING_POINT * max(self.largest_move, np.abs(now).max()))

    def _take_up_slack(self, step: float) -> bool:
        """A frame whose rods are all slack sways until some are taut. It may do so in several modes."""
        path, value, before = self.path, self.value + step, self.path.shape()
        if not self.rods:
            return False
        reach = float(np.abs(path.shape() if path.attempt(value, 0.0, False) else before).max())
        path.reject()
        # A push far beyond the slack would come back past the little that a taut rod stretches.
        for size in [min(each * reach, MOST_SLACK * self.frame.size) for each in (0.03, 0.3, 3.0, 30.0) if reach]:
            for leaps in (False, True)[: 1 + bool(self.trend)]:
                found = path.leap(value, size) if leaps else path.attempt(value, 0.0, False)
                for _ in range(self.rods + 1):
                    if not found or np.abs(path.shape() - before).max() > MOST_SLACK * self.frame.size:
                        break
                    if path.is_stable():
                        self.warnings.append(SLACK_WARNING)
                        return True
                    found = path.nudge(value, size)
                path.reject()
        return False

    def _snap(self, step: float, loosest: str) -> bool:
        """A brace that buckles and yields can lose load faster than its ends close in. It then snaps, and holds."""
        path, factor, before = self.path, self.path.factor, self.path.shape()
        for size in LEAPS if self.stage.control and self.trend and self.frame.has_history else ():
            found = path.leap(self.value + step, size * self.frame.size)
            if found and np.abs(path.shape() - before).max() <= LONGEST_SNAP * self.frame.size and path.is_stable():
                self.warnings.append(
                    f"At {self.value:.5g} the path turns back: {loosest}. The structure snaps, and the load factor "
                    f"jumps from {factor:.5g} to {path.factor:.5g}. Only a dynamic stage shows how far it overshoots."
                )
                return True
            path.reject()
        return False

    def _pass_bifurcation(self, step: float, factor: float) -> None:
        """Take a stable branch if one is near. Where steel flows it may unload instead, so the path is kept."""
        path, value = self.path, self.value + step
        where = f"At a load factor of {factor:.5g} the path branches: {path.loosest()}."
        for size in () if path.is_flowing() else NUDGES:
            if path.nudge(value, size * self.frame.size) and path.is_stable():
                self.warnings.append(
                    f"{where} The run goes on in that shape, to one side. An imperfection sets the side."
                )
                return
            path.reject()
            if not path.attempt(value, 0.0, False):
                raise _failure(self.stage, factor, self.value, False, path.loosest())
            path.is_stable()
        self.unstable = True
        self.warnings.append(f"{where} {UNSTABLE_PATH}")


def _smooth(before: Floats, change: Floats, expected: Floats | None, smallest: bool, size: float) -> bool:
    if np.abs(change).max() > LARGEST_MOVE * size:
        return False
    if expected is None:
        return True
    allowed = (3.0 if smallest else 0.5) * np.abs(expected).max() + JUMP * np.abs(before).max() + 1e-12 * size
    return bool(np.abs(change - expected).max() <= allowed)


def _failure(stage: Stage, factor: float, value: float, at_start: bool, loosest: str) -> AnalysisError:
    if at_start:
        return mechanism_error(loosest, ", or is unstable under the least part of these loads")
    if stage.control:
        return AnalysisError(
            f"No equilibrium lies beyond {stage.control.dof} = {value:.5g} at {stage.control.node!r}, where the "
            f"load factor is {factor:.5g}: the path turns back or another part gives way ({loosest}). "
            "Control another freedom, or use arc-length control in the FE solver."
        )
    return AnalysisError(
        f"{LIMIT_REACHED}: {loosest}. The last stable load factor is "
        f"{factor:.4g}. To go further use displacement control, an imperfection or a dynamic stage."
    )
