"""One HTML page with the verdict on each removal, and all that a checker needs to repeat it."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mdem import __version__
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.framing import build_frame
from mdem.model.units import Units
from mdem.study.column_loss.clauses import SOURCES, Scope, clause_rows
from mdem.study.column_loss.drawings import draw_removal
from mdem.study.column_loss.inputs import input_parts
from mdem.study.column_loss.limits import NEAR_LIMIT
from mdem.study.column_loss.removals import Removal
from mdem.study.column_loss.verdicts import AlternatePathResults, Verdict, load_text
from mdem.view import page
from mdem.view.frame_charts import Highlight, highlights_chart

LEGEND = (
    "The lost column is dotted, with a square at its top. A dot is a hinge, with its rotation over its limit: "
    f"red is over 1, and orange over {NEAR_LIMIT}."
)


class Case(NamedTuple):
    """One removal, under the load that governs it."""

    removal: Removal
    verdict: Verdict
    findings: dict[str, Any] | None


def _headline(removals: Sequence[Verdict], scope: Scope) -> str:
    word = next((word for word in ("fails", "undecided") if any(each.verdict == word for each in removals)), "passes")
    count = sum(each.verdict == word for each in removals)
    missed = f" Of the standard's {scope.required}, {scope.missed} were not run." * bool(scope.missed)
    return f"{word.capitalize()}: {count} of {len(removals)} removals.{missed}"


def _governing(verdict: Verdict) -> tuple[str, str, str]:
    worst = verdict.checks[0] if verdict.checks else None
    return (f"{worst.member}.{worst.end}", worst.quantity, f"{worst.ratio:.2f}") if worst else ("", "", "")


def _highlight(frame: Frame, number: int, verdict: Verdict) -> Highlight:
    spots, (end, _, ratio) = np.zeros((0, 3)), _governing(verdict)
    if verdict.checks and (worst := verdict.checks[0]).end != "area":
        ends = frame.points[frame.ends[frame.member_index[worst.member]]][:: 1 if worst.end == "i" else -1]
        part = 0.08 if worst.end in ("i", "j") else 0.5
        spots = ends[:1] * (1 - part) + ends[1:] * part
    caption = f"{' + '.join(verdict.removed)} {verdict.verdict}" + f"; {end} is at {ratio} of its limit" * bool(end)
    return Highlight(str(number), caption, verdict.removed, spots, end)


def _removal_parts(frame: Frame, number: int, case: Case) -> Iterator[str]:
    removal, verdict, found = case
    units, title = Units.named(frame.model.units), f"{' + '.join(verdict.removed)}: {verdict.verdict}. {verdict.cause}"
    yield f"<h2 id=removal-{number}>{number}. {escape(title)}</h2>"
    if found is None:
        return
    yield page.figure(lambda path: draw_removal(frame, removal, found, path), LEGEND)
    checks = [
        (f"{c.member}.{c.end}", c.quantity, f"{c.demand:.4g}", f"{c.limit:.4g}", f"{c.ratio:.2f}", c.basis)
        for c in verdict.checks
    ]
    yield page.table("Checks", ("End", "Of", "Demand", "Limit", "Ratio", "The limit is for"), checks, scrolls=False)
    for at, (row, (*_, workings)) in enumerate(zip(checks, found["checks"], strict=True)):
        lines = [(symbol, formula, f"{value:.6g}", meaning) for symbol, value, meaning, formula in workings]
        table = page.table("", ("Symbol", "Formula", "Value", "Meaning"), lines, scrolls=False)
        yield page.folded(f"Working for {row[0]}, {row[1]}: {row[4]}", table, is_open=at == 0)
    energy = page.without_noise(list(found["energy"].values()), 1e-6)
    headings = ["Work of the loads", *(name.capitalize() for name in list(found["energy"])[1:])]
    yield page.table(f"Energy gained by {found['time']:g} s ({units.moment})", headings, [energy])


def _joint_shears(cases: Sequence[Case], units: Units) -> Iterator[str]:
    largest: dict[str, tuple[float, int]] = {}
    for number, case in enumerate(cases, 1):
        for end, force in (case.findings or {}).get("joint_shears", {}).items():
            largest[end] = max(largest.get(end, (0.0, number)), (force, number))
    if largest:
        rows = [(end, f"{force:.4g}", number) for end, (force, number) in largest.items()]
        yield "<h2>Joints whose shear is not checked</h2><p>Give their strengths with --shear, or draw them.</p>"
        table = page.table("", ("End", f"Largest shear ({units.force})", "In removal"), rows, scrolls=False)
        yield page.folded(f"The largest shear in each of these {len(rows)} joints", table)


def write_report(results: AlternatePathResults, cases: Sequence[Case], scope: Scope, path: Path) -> None:
    model, removals = results.model, results.removals
    frame, units = build_frame(model), Units.named(model.units)
    load = ", or ".join(map(load_text, results.combinations))
    speed = f"over {scope.removal_time:g} s" if scope.removal_time else "at once"
    about = f"The load is {load}. Columns go {speed}. Units are {units.force}, {units.length} and radians."
    rows = [
        (number, " + ".join(each.removed), each.reason, page.Mark(each.verdict), f"{each.drop:.3g}", *_governing(each))
        for number, each in enumerate(removals, 1)
    ]
    headings = "", "Removed", "Why", "Verdict", f"Drop ({units.length})", "Governing end", "Of", "Ratio"
    highlights = [_highlight(frame, number, each) for number, each in enumerate(removals, 1)]
    worst = max(range(len(removals)), key=lambda at: max((c.ratio for c in removals[at].checks), default=0))
    parts = [
        f"<p class=quiet>By mdem {__version__}. {escape(about)}</p>",
        f"<p class='verdict {'passes' if results.passed else 'fails'}'>{_headline(removals, scope)}</p>",
        *map(page.warning, results.warnings),
        page.table("Verdicts", headings, rows, scrolls=False),
        page.chart("The removed column (black) and the governing joint", highlights_chart(frame, highlights, worst)),
        f"<h2>What this covers</h2><p>{escape(SOURCES[scope.standard])}</p>",
        page.table("", ("Clause", "Here", ""), clause_rows(scope, frame, removals), scrolls=False),
        *input_parts(frame, results.combinations),
        *(part for number, case in enumerate(cases, 1) for part in _removal_parts(frame, number, case)),
        *_joint_shears(cases, units),
    ]
    page.write_page(path, model.title or "Alternate path", parts)
