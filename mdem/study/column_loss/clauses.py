"""Which clauses of its standard a study has covered."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from mdem.mechanics.structure.frame import Frame
from mdem.study.column_loss.limits import elastic_members
from mdem.study.column_loss.verdicts import Verdict

Standard = Literal["ufc-4-023-03", "en-1991-1-7"]
SOURCES: dict[Standard, str] = {
    "ufc-4-023-03": (
        "This follows the nonlinear dynamic procedure of UFC 4-023-03 (2009, Change 4). Its rules and limits come from "
        "a third party's digest of the standard, so check them against the print before you claim compliance. Any "
        "limit can be overridden with --limit, as in --limit 'beam-*=rbs' or --limit 'beam-x-A1-1.i=0.03'. One that is "
        "marked 'assumed' should be. Each limit gives its standing: 'second-hand' is from someone's account of the "
        "standard, and 'recalled' from memory. None was read in the print."
    ),
    "en-1991-1-7": (
        "This follows the notional removal of columns in Annex A of EN 1991-1-7. Its rules are second-hand or "
        "recalled, and a National Annex may change them. Check them against the print before you rely on it."
    ),
}
CLAUSES = Path(__file__).with_name("clauses.txt")


class Scope(NamedTuple):
    standard: Standard
    removal_time: float
    required: int  # removals that the standard asks for
    missed: int  # of those
    idle_cases: int  # that were not applied
    has_live_load: bool
    unchecked_joints: int  # in shear


def _gaps(scope: Scope, frame: Frame, removals: Sequence[Verdict]) -> dict[str, list[str]]:
    """For each topic, what keeps this study from covering it."""
    undecided, elastic = sum(each.verdict == "undecided" for each in removals), len(elastic_members(frame))
    unfinished = [f"{undecided} removals are undecided."] * bool(undecided)
    unyielding = [f"{elastic} members have no yield stress, and are not checked."] * bool(elastic)
    return {
        "removals": [f"{scope.missed} of the standard's {scope.required} removals were not run."] * bool(scope.missed),
        "space": ["This model is plane."] * (not frame.space),
        "load": ["No live load or snow was named."] * (not scope.has_live_load)
        + [f"{scope.idle_cases} load cases were not applied."] * bool(scope.idle_cases),
        "motion": unfinished
        + ["Check that the removal time is within a tenth of the vertical period."] * bool(scope.removal_time),
        "rotations": unfinished,
        "hinges": unfinished + unyielding,
        "shear": unfinished
        + unyielding
        + [f"{scope.unchecked_joints} joints are of unknown shear strength."] * bool(scope.unchecked_joints),
        "area": unfinished + ["Nothing in this model can break."] * (not frame.breaks and not frame.slabs_can_fail),
    }


def clause_rows(scope: Scope, frame: Frame, removals: Sequence[Verdict]) -> list[list[str]]:
    """Each line of the file has a standard, a clause, a topic or a fixed standing, and what the clause asks."""
    gaps, rows = _gaps(scope, frame, removals), []
    for standard, clause, topic, text in (line.split(" | ") for line in CLAUSES.read_text("utf-8").splitlines()):
        standing = topic if topic not in gaps else "Covered"
        if gaps.get(topic):
            standing, text = (
                "Not covered" if topic in ("removals", "space") else "In part",
                " ".join([*gaps[topic], text]),
            )
        rows += [[clause, standing, text]] * (standard == scope.standard)
    return rows
