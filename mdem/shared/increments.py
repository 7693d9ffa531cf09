"""Leading a static stage through its load factors or displacements, cutting each step that fails or jumps."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Protocol

import numpy as np

from mdem.errors import AnalysisError
from mdem.model.analysis import Stage
from mdem.shared.frame import Floats, Frame

# Movement in one increment, as a part of the structure's size and of the movement so far.
LARGEST_MOVE, JUMP = 0.15, 0.02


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

    def accept(self) -> bool:
        """Keep the trial. Returns False if something broke, so that the path is not smooth here."""

    def reject(self) -> None: ...

    def loosest(self) -> str:
        """The part that moved most in the last failed attempt."""


def follow(path: Path, frame: Frame, stage: Stage, start: float, finest: float, direct: bool) -> Iterator[float]:
    """Yield the progress at each output row. `finest` is the least increment, as a part of a leg.

    `direct` says that the path is known not to matter, so that a row needs only one increment.
    """
    targets = stage.control.to if stage.control else (stage.factor,)
    linear = stage.order == 1 and all(spring.is_linear for spring in frame.end_springs + frame.support_springs)
    fewest = 1 if direct else 20 if frame.has_history else 1 if linear else 5
    for leg, (origin, target) in enumerate(pairwise((start, *targets))):
        value, reach = origin, abs(target - origin)
        size, last_step, last_change = reach / fewest, 0.0, None
        for row, goal in enumerate(np.linspace(origin, target, stage.increments + 1)[1:], 1):
            while abs(goal - value) > 1e-12 * reach:
                step = (goal - value) / np.ceil(abs(goal - value) / size - 1e-6)
                before, ratio = path.shape(), 0.0 if last_change is None else step / last_step
                smallest = abs(step) <= finest * reach
                found = path.attempt(value + step, ratio, smallest)
                change = path.shape() - before
                if found and (stage.order or _smooth(before, change, last_change, ratio, smallest, frame.size)):
                    value, last_step = value + step, step
                    last_change = change if path.accept() else None
                    size = min(1.5 * max(size, abs(step)), reach / fewest)
                    continue
                loosest = path.loosest()
                path.reject()
                if smallest:
                    raise AnalysisError(_failure(stage, path.factor, value, value == start, loosest))
                size = abs(step) / (2 if value != origin else 8)
            yield (leg + row / stage.increments) / len(targets)


def _smooth(
    before: Floats, change: Floats, last_change: Floats | None, ratio: float, smallest: bool, size: float
) -> bool:
    if np.abs(change).max() > LARGEST_MOVE * size:
        return False
    if last_change is None:
        return True
    expected = ratio * last_change
    allowed = (3.0 if smallest else 0.5) * np.abs(expected).max() + JUMP * np.abs(before).max() + 1e-12 * size
    return bool(np.abs(change - expected).max() <= allowed)


def _failure(stage: Stage, factor: float, value: float, at_start: bool, loosest: str) -> str:
    if at_start:
        return (
            f"The structure is a mechanism, or is unstable under the least part of these loads: {loosest}. "
            "Check the supports and the pinned joints."
        )
    if stage.control:
        return (
            f"No equilibrium lies beyond {stage.control.dof} = {value:.5g} at {stage.control.node!r}, where the "
            f"load factor is {factor:.5g}: the path turns back or another part gives way ({loosest}). "
            "Control another freedom, or use arc-length control in the FE solver."
        )
    return (
        f"The structure has reached a limit or buckling load: {loosest}. The last stable load factor is "
        f"{factor:.4g}. To go further use displacement control, an imperfection or a dynamic stage."
    )
