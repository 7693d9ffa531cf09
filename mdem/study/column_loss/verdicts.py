"""What the study gives back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mdem.model.model import Model
from mdem.study.column_loss.fallen_area import MOST_STOREYS
from mdem.study.column_loss.judging import Check
from mdem.study.column_loss.removals import Removal
from mdem.study.sweep_runs import Outcome


class Verdict(NamedTuple):
    """On one removal.

    Attributes:
        removed: The members.
        reason: Why those were chosen.
        verdict: "passes", "fails" or "undecided".
        cause: Of any other verdict than a pass.
        drop: Of the node above, in the unit of length.
        checks: The five worst and all from 0.7 of their limits, with the governing one first.
    """

    removed: tuple[str, ...]
    reason: str  # for removing those
    verdict: str  # "passes", "fails" or "undecided"
    cause: str
    drop: float  # of the node above
    checks: tuple[Check, ...]  # the worst, and first the one that governs


@dataclass(frozen=True)
class AlternatePathResults:
    """What `alternate_path` found.

    Attributes:
        model: With the load on, before any removal.
        loads: The first of `combinations`.
        removals: A `Verdict` for each.
        warnings: What may make the verdicts wrong.
        combinations: The factors on the load cases.
    """

    model: Model  # with the load on, before any removal
    loads: dict[str, float]  # the first of `combinations`
    removals: tuple[Verdict, ...]
    warnings: tuple[str, ...]
    combinations: tuple[dict[str, float], ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every removal passes."""
        return all(each.verdict == "passes" for each in self.removals)


def verdict_on(removal: Removal, outcome: Outcome, duration: float) -> Verdict:
    if (found := outcome.findings) is None:
        return Verdict(removal.members, removal.reason, "undecided", outcome.message, math.nan, ())
    checks = tuple(Check(*each[:-1]) for each in found["checks"])
    is_by_area = "storeys" in found
    if is_by_area and found["over"]:
        verdict, cause = "fails", f"More falls than is allowed, on {found['over']} of the floors."
    elif is_by_area and found["storeys"] > MOST_STOREYS:
        verdict, cause = "fails", f"The collapse takes in {found['storeys']} storeys."
    elif not is_by_area and found["drop"] >= removal.fall:
        verdict, cause = "fails", "The floor above falls by half a storey."
    elif found["over"]:
        verdict, cause = "fails", f"Limits are passed at {found['over']} {'end' if found['over'] == 1 else 'ends'}."
    elif found.get("breaks"):
        verdict, cause = "fails", f"There is a fracture in {found['breaks'][0]!r}."
    elif not found["settled"]:
        verdict, cause = (
            "undecided",
            outcome.message
            or f"It is not {'at rest' if is_by_area else 'past its peak'} after {duration:g} s. Raise duration.",
        )
    else:
        verdict, cause = "passes", ""
    return Verdict(removal.members, removal.reason, verdict, cause, found["drop"], checks)


def load_text(factors: Mapping[str, float]) -> str:
    return " + ".join(f"{factor:g} {case}" for case, factor in factors.items())


def worst_of(verdicts: Sequence[Verdict], loads: Sequence[str]) -> tuple[int, Verdict]:
    """Of one removal under each of these loads, with its place."""
    ranks = [
        (("passes", "undecided", "fails").index(each.verdict), each.checks[0].ratio if each.checks else 0.0)
        for each in verdicts
    ]
    at = ranks.index(max(ranks))
    under = f" The load is {loads[at]}." * (len(loads) > 1)
    return at, verdicts[at]._replace(cause=(verdicts[at].cause + under).strip())
